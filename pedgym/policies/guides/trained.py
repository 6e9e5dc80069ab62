"""The file of a trained guide. Like a walker's, it holds plain arrays and a JSON header."""

import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pedgym.errors import PolicyError
from pedgym.policies.guides.quickest import OUTPUTS, CostWeights, GuideNetwork, Quickest
from pedgym.policies.trained_file import (
    GUIDE_FORMAT,
    array_in,
    damaged,
    header_in,
    read_archive,
    write_archive,
)
from pedgym.stepping.signs.table import FEATURES

FORMAT_VERSION = 1
BUNDLED_GUIDE = Path(__file__).parent / "learned.npz"
_LARGEST_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class TrainedGuide:
    network: GuideNetwork
    weights: CostWeights  # that the network was trained to refine
    command: str = ""

    def guide(self) -> Quickest:
        return Quickest(self.network, self.weights)


def write_guide(path: str | os.PathLike[str], trained: TrainedGuide) -> None:
    header = {"format": GUIDE_FORMAT, "version": FORMAT_VERSION, "features": list(FEATURES)}
    arrays = {**trained.network._asdict(), "judgement": np.array(trained.weights)}
    write_archive(path, json.dumps(header | {"command": trained.command}), arrays)


def read_guide(path: str | os.PathLike[str]) -> TrainedGuide:
    return read_archive(path, _parse)


def _parse(archive: zipfile.ZipFile) -> TrainedGuide:
    header = header_in(archive, GUIDE_FORMAT, FORMAT_VERSION)
    if header.get("features") != list(FEATURES):
        raise PolicyError("it reads observations of another layout. Train it again.")
    hidden, output, weights = (
        array_in(archive, name, "f8") for name in (*GuideNetwork._fields, "judgement")
    )
    units = len(hidden) if hidden.ndim else -1
    shapes = (units, len(FEATURES) + 1), (units, OUTPUTS), (len(CostWeights._fields),)
    if (hidden.shape, output.shape, weights.shape) != shapes:
        raise damaged("its layers do not match its header")
    if not all((abs(values) <= _LARGEST_WEIGHT).all() for values in (hidden, output, weights)):
        raise damaged("some weights are huge or not numbers")
    command = str(header.get("command", ""))
    return TrainedGuide(GuideNetwork(hidden, output), CostWeights(*weights.tolist()), command)
