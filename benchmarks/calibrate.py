"""Fit the defaults of the rule `calibrated` to measurements: python benchmarks/calibrate.py

Each flow and speed is simulated at scattered settings, and its logarithm is fitted by a quadratic,
which evens out the runs' noise. The setting with the least squared error on those quadratics is
rounded and simulated afresh, beside the present defaults. It takes a few minutes on one core.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from pedgym.engine.state import Floats
from pedgym.study.reproduce import corners, corridors
from pedgym.study.reproduce import real_crowds as real
from pedgym.study.reproduce.lab import Lab

# Least, greatest, and the unit to round to. Below a time gap of one step, a door of one cell is far
# too fast. Friction is held: more of it with a shorter gap fits about as well, but lets a policy
# that avoids conflicts pass a door faster than real people do.
RANGES = {
    "time_gap": (0.25, 0.45, 0.01),
    "rule.hesitation": (0.5, 0.8, 0.01),
    "rule.gamma": (4.0, 8.0, 0.1),
    "rule.jam_density": (3.3, 4.1, 0.05),
}
SETTINGS = 64
KINDS = (
    "gate",
    "narrow doors",
    "wide doors",
    "corner and straight",
    "one way",
    "two ways",
    "single file",
)
# Single file is the least like a building, and one gate is little evidence.
WEIGHTS = 0.5, 1, 1, 1, 1, 1, 0.25
PASSAGES = corners.CORNER, *corners.STRAIGHT
LOW, HIGH, UNIT = np.array(list(RANGES.values())).T


def simulate(lab: Lab, changes: dict[str, float], runs: int) -> Floats:
    """People a second: at the gate, by drawing and width of the door, by passage. Then speeds."""
    rooms = [
        real.DoorRoom(door, **real.DRAWINGS[name]).scenario(changes)
        for name in real.FITTED_DRAWINGS
        for door in real.NARROW + real.WIDE
    ]
    lanes = [one for corridor in corridors.CORRIDORS for one in corridor.scenarios(changes)]
    passages = [one for passage in PASSAGES for one in passage.scenarios(changes)]
    flows = lab.measure(corners.flow, [real.bottleneck(changes), *rooms, *passages], runs)
    return np.concatenate([flows, lab.measure(corridors.speed, lanes, runs)]).mean(axis=1)


def errors(found: Floats) -> list[Floats]:
    """Relative errors for each of KINDS."""
    counts = [len(corridor.measured) for corridor in corridors.CORRIDORS]
    flows, *speeds = np.split(found, len(found) - np.cumsum(counts[::-1])[::-1])
    doors, passages = np.split(flows[1:], [-len(PASSAGES) * len(corners.K_Q)])
    doors = doors.reshape(len(real.FITTED_DRAWINGS), -1)
    corner, *straight = passages.reshape(len(PASSAGES), -1) / [[one.metres] for one in PASSAGES]
    return [
        flows[:1] / real.BOTTLENECK_FLOW - 1,
        np.concatenate([real.narrow_errors(row[: len(real.NARROW)]) for row in doors]),
        np.concatenate([real.wide_errors(row[len(real.NARROW) :]) for row in doors]),
        np.r_[corner / corners.CORNER_FLOW, np.mean(straight, axis=0) / corners.STRAIGHT_FLOW] - 1,
        *(corridor.errors(row) for corridor, row in zip(corridors.CORRIDORS, speeds, strict=True)),
    ]


def quadratic_terms(points: Floats) -> Floats:
    columns = np.column_stack([np.ones(len(points)), points]).T
    return np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])


def changes_at(values: Floats) -> dict[str, float]:
    return dict(zip(RANGES, values.round(6).tolist(), strict=True))


def fit(lab: Lab) -> dict[str, float]:
    points = qmc.Halton(len(RANGES), scramble=False).random(SETTINGS)
    flows = [simulate(lab, changes_at(LOW + point * (HIGH - LOW)), runs=2) for point in points]
    model = np.linalg.lstsq(quadratic_terms(points), np.log(flows), rcond=None)[0]

    def residuals(point: Floats) -> Floats:
        kinds = errors(np.exp(quadratic_terms(point[None]) @ model)[0])
        shares = np.sqrt(np.divide(WEIGHTS, [len(kind) for kind in kinds]))
        return np.concatenate([kind * share for kind, share in zip(kinds, shares, strict=True)])

    best = least_squares(residuals, np.full(len(RANGES), 0.5), bounds=(0, 1)).x
    return changes_at(np.round((LOW + best * (HIGH - LOW)) / UNIT) * UNIT)


def main() -> None:
    lab, scenario = Lab(seed=1_000_000), real.bottleneck()  # far from the seeds that check the fit
    values = scenario.model_dump() | {f"rule.{key}": value for key, value in scenario.rule}
    for label, changes in (("fitted", fit(lab)), ("defaults", {k: values[k] for k in RANGES})):
        print(f"{label}: {changes}")
        for kind, error in zip(KINDS, errors(simulate(lab, changes, 10)), strict=True):
            print(f"  {kind}: off by {np.abs(error).mean():.1%} on average")


if __name__ == "__main__":
    main()
