"""The file of a trained guide. Like a walker's, it holds plain arrays and a JSON header."""

import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pedgym.errors import PolicyError, suggest
from pedgym.policies.guides.base import Guide
from pedgym.policies.guides.network import OUTPUTS, GuideNetwork
from pedgym.policies.guides.quickest import CostWeights, Quickest
from pedgym.policies.guides.quickest_v0 import CostWeightsV0, QuickestV0
from pedgym.policies.trained_file import (
    GUIDE_FORMAT,
    array_in,
    damaged,
    header_in,
    read_archive,
    write_archive,
)
from pedgym.stepping.signs.table import FEATURE_COUNTS, FEATURES

FORMAT_VERSION = 2  # a file of format k reads the table of version k − 1
BUNDLED_GUIDES = "building", "venue"  # what `learned` picks, by version of the table
_LARGEST_WEIGHT = 1e4


@dataclass(frozen=True, eq=False)
class TrainedGuide:
    network: GuideNetwork
    weights: CostWeights | CostWeightsV0  # that the network was trained to refine
    command: str = ""

    def guide(self) -> Guide:
        if isinstance(self.weights, CostWeightsV0):
            return QuickestV0(self.network, self.weights)
        return Quickest(self.network, self.weights)


def write_guide(path: str | os.PathLike[str], trained: TrainedGuide) -> None:
    table = int(isinstance(trained.weights, CostWeights))
    header = {"format": GUIDE_FORMAT, "version": table + 1, "features": _features(table)}
    arrays = {**trained.network._asdict(), "judgement": np.array(trained.weights)}
    write_archive(path, json.dumps(header | {"command": trained.command}), arrays)


def read_guide(path: str | os.PathLike[str]) -> TrainedGuide:
    return read_archive(path, _parse)


def bundled_guide(name: str) -> Guide:
    """With no name, the newest."""
    if name and name not in BUNDLED_GUIDES:
        raise PolicyError(f'there is no bundled guide "{name}". {suggest(name, BUNDLED_GUIDES)}')
    return read_guide(
        Path(__file__).parent / "learned" / f"{name or BUNDLED_GUIDES[-1]}.npz"
    ).guide()


def _features(version: int) -> list[str]:
    return list(FEATURES)[: FEATURE_COUNTS[version]]


def _parse(archive: zipfile.ZipFile) -> TrainedGuide:
    header = header_in(archive, GUIDE_FORMAT, FORMAT_VERSION)
    table = int(header["version"] > 1)
    features, kind = _features(table), (CostWeightsV0, CostWeights)[table]
    if header.get("features") != features:
        raise PolicyError("it reads observations of another layout. Train it again.")
    hidden, output, weights = (
        array_in(archive, name, "f8") for name in (*GuideNetwork._fields, "judgement")
    )
    units = len(hidden) if hidden.ndim else -1
    shapes = (units, len(features) + 1), (units, OUTPUTS), (len(kind._fields),)
    if (hidden.shape, output.shape, weights.shape) != shapes:
        raise damaged("its layers do not match its header")
    if not all((abs(values) <= _LARGEST_WEIGHT).all() for values in (hidden, output, weights)):
        raise damaged("some weights are huge or not numbers")
    command = str(header.get("command", ""))
    return TrainedGuide(GuideNetwork(hidden, output), kind(*weights.tolist()), command)
