"""The file of a trained policy: a NumPy archive of plain arrays and a JSON header. No pickle."""

import io
import json
import os
import tokenize
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pedgym.engine.state import MAX_RADIUS, Array
from pedgym.errors import PolicyError
from pedgym.files import atomic
from pedgym.policies.network import Network
from pedgym.policies.viewpoint import PLANES_READ, input_size
from pedgym.stepping.observation import OWN_SIZE

FORMAT_VERSION = 1
_FORMAT_NAME, GUIDE_FORMAT = "pedgym-policy", "pedgym-guide"
_MOST_BYTES = 64 * 2**20
_MOST_ARRAYS = 33
_LARGEST_WEIGHT = 1e4
_ZIP_FAULTS = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError
_ARRAY_FAULTS = ValueError, KeyError, TypeError, SyntaxError, OverflowError, tokenize.TokenError

T = TypeVar("T")
Goal = Literal["exits", "heading"]


class Header(BaseModel):
    """The observations and actions that a network was trained on, and how it was made."""

    model_config = ConfigDict(frozen=True)

    radius: int = Field(ge=1, le=MAX_RADIUS)
    planes: tuple[str, ...] = tuple(PLANES_READ)
    own_size: int = OWN_SIZE
    moves: tuple[int, ...] = Field(min_length=1, max_length=9)
    goals: tuple[Goal, ...] = Field(min_length=1)  # what its learners walked towards
    command: str
    steps: int  # learner-steps of training behind these weights


@dataclass(frozen=True)
class Trained:
    header: Header
    network: Network


def write_trained(path: str | os.PathLike[str], trained: Trained) -> None:
    header = {"format": _FORMAT_NAME, "version": FORMAT_VERSION, **trained.header.model_dump()}
    arrays: dict[str, Array] = {}
    for k, weights in enumerate(trained.network.weights):
        arrays |= {f"weights_{k}": weights, f"biases_{k}": trained.network.biases[k]}
    write_archive(path, json.dumps(header), arrays)


def write_archive(path: str | os.PathLike[str], header: str, arrays: dict[str, Array]) -> None:
    arrays = {"header": np.frombuffer(header.encode(), np.uint8), **arrays}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def read_trained(path: str | os.PathLike[str]) -> Trained:
    return read_archive(path, _parse)


def read_archive(path: str | os.PathLike[str], parse: Callable[[zipfile.ZipFile], T]) -> T:
    target = Path(path).expanduser()
    if not os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        raise PolicyError(f"{path}: there is no such file. `pedgym train` makes one.")
    try:
        with zipfile.ZipFile(target) as archive:
            return parse(archive)
    except PolicyError as error:
        raise PolicyError(f"{path}: {error}") from None
    except PermissionError as error:
        raise PolicyError(f"{path}: cannot be read ({error.strerror}).") from None
    except (*_ZIP_FAULTS, *_ARRAY_FAULTS):
        raise PolicyError(f"{path}: {damaged('it cannot be unpacked')}") from None


def header_in(archive: zipfile.ZipFile, name: str, newest: int) -> dict[str, Any]:
    """The header of an archive that is safe to unpack, and has that format."""
    members = archive.infolist()
    if len(members) > _MOST_ARRAYS or sum(member.file_size for member in members) > _MOST_BYTES:
        raise damaged("it holds over 64 MB or 16 layers")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise damaged("its compression is unknown")
    if "header.npy" not in archive.namelist():
        raise damaged("it has no header")
    fields = json.loads(array_in(archive, "header", "u1").tobytes())
    if not isinstance(fields, dict) or fields.get("format") not in (_FORMAT_NAME, GUIDE_FORMAT):
        raise damaged("its header is that of something else")
    if fields["format"] != name:
        what = "guide" if fields["format"] == GUIDE_FORMAT else "policy"
        raise PolicyError(f"this is a trained {what}. Give it as --{what}.")
    version = fields.get("version")
    if isinstance(version, int) and version > newest:
        raise PolicyError(
            f"the file has format version {version}, and this pedgym reads up to "
            f"{newest}. Upgrade pedgym to a newer release."
        )
    if version not in range(1, newest + 1):
        raise damaged("it has no valid version")
    return fields


def _parse(archive: zipfile.ZipFile) -> Trained:
    header = _header(header_in(archive, _FORMAT_NAME, FORMAT_VERSION))
    weights, biases = (
        tuple(array_in(archive, f"{name}_{k}", "f4") for k in range(len(archive.infolist()) // 2))
        for name in ("weights", "biases")
    )
    network = Network(weights, biases)
    if not network.fits(input_size(header.radius), len(header.moves)):
        raise damaged("its layers do not match its header")
    if not all((abs(values) <= _LARGEST_WEIGHT).all() for values in weights + biases):
        raise damaged("some weights are huge or not numbers")
    return Trained(header, network)


def _header(fields: dict[str, Any]) -> Header:
    try:
        header = Header.model_validate(fields)
    except ValidationError as error:
        raise damaged(f'"{error.errors()[0]["loc"][0]}" in its header is wrong') from None
    if (header.planes, header.own_size) != (tuple(PLANES_READ), OWN_SIZE):
        raise PolicyError("it reads observations of another layout. Train it again.")
    return header


def array_in(archive: zipfile.ZipFile, name: str, kind: str) -> Array:
    """Unlike `np.load`, this allocates by the bytes that are there, not by the shape claimed."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as packed:
        file = io.BytesIO(packed.read(member.file_size))
    np.lib.format.read_magic(file)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.str[1:] != kind:
        raise damaged(f"{name} holds {dtype}, not {np.dtype(kind)}")
    values = np.frombuffer(file.read(), dtype).reshape(shape, order="F" if by_column else "C")
    return np.array(values, kind, order="C")


def damaged(reason: str) -> PolicyError:
    return PolicyError(
        f"this is no trained policy, or a damaged one: {reason}. "
        "Give a file that `pedgym train` wrote."
    )
