"""Search the numbers by which `quickest` weighs a way: python benchmarks/guide.py

It runs on generated rooms with several exits and on generated buildings, none from a test set.
It takes a few minutes on one core.
"""

import numpy as np

import pedgym
from pedgym.engine.state import Floats
from pedgym.policies.guides.quickest import CostWeights, Quickest
from pedgym.runs.trials import Trial
from pedgym.scenario.plan import Plan
from pedgym.study.train.evolution import evolve

ROUNDS = 50
CHANGES = np.array(CostWeights(0.5, 0.7, 0.7, 0.35, 0.5, 0.15))  # of the logarithms


def judgement_at(point: Floats) -> CostWeights:
    return CostWeights(*(np.array(CostWeights()) * np.exp(CHANGES * point)).tolist())


def main() -> None:
    names = [f"generated-{k}" for k in range(90)] + [f"building-{k}" for k in range(30)]
    maps = [one for one in map(pedgym.load_scenario, names) if len(Plan(one).exit_letters) > 1]
    trials = [Trial(one, guide="none") for one in maps]
    search = evolve(lambda at: Quickest(None, judgement_at(at)), len(CHANGES), trials, ROUNDS, 0)
    for done, point in enumerate(search, 1):
        if done % 10 == 0:
            print(done, {key: round(v, 2) for key, v in judgement_at(point)._asdict().items()})


if __name__ == "__main__":
    main()
