"""Searches the weights of `keep-right` on training maps of `crossing`, and prints them.

An evolution strategy that adapts its covariance. Each round has new maps, and all candidates of a
round get the same starts and the same luck. It begins at the weights that the policy has now.
"""

import argparse

import numpy as np

import pedgym
from pedgym.policies.keep_right import SIGHT, KeepRight, Weights
from pedgym.study.train import FIRST_TRAINING_SEED

CANDIDATES, BREEDERS, MAPS, LIMIT = 24, 8, 9, 400


def costs(candidates: np.ndarray, seed: int) -> np.ndarray:
    """The logarithm of each one's time on a map. People left inside count heavily."""
    options = {"radius": SIGHT, "max_steps": LIMIT, "autoreset_mode": "disabled", "threads": 1}
    env = pedgym.ArrayEnv(f"crossing-{seed}", len(candidates), **options)
    policies = [KeepRight(env.target, Weights(*weights)) for weights in candidates.tolist()]
    for policy in policies:
        policy.seed(seed)
    now, actions = env.reset([seed] * env.worlds), np.zeros((env.worlds, env.slots), int)
    while len(going := np.flatnonzero(now.active.any(axis=1))):
        for w in going:
            actions[w] = policies[w](now.observations[w])
        now = env.step(actions)
    totals = now.statistics
    return np.log(totals["steps"]) + 2 * (1 - totals["evacuated"] / totals["people"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    random, mean = np.random.default_rng(options.seed), np.array(Weights())
    spread, shares = np.eye(len(mean)), np.log(BREEDERS + 0.5) - np.log(np.arange(BREEDERS) + 1)
    shares /= shares.sum()
    for number in range(options.rounds):
        half = random.multivariate_normal(0 * mean, spread, CANDIDATES // 2)
        steps = np.concatenate([half, -half])
        first = FIRST_TRAINING_SEED + int(random.integers(2**60))
        found = np.mean([costs(mean + steps, first + k) for k in range(MAPS)], axis=0)
        best = steps[found.argsort()[:BREEDERS]]
        mean, spread = mean + shares @ best, 0.92 * spread + 0.08 * (best.T * shares) @ best
        print(number, f"{np.exp(np.median(found)):.0f}", mean.round(2).tolist(), flush=True)
    print(Weights(*mean.round(2).tolist()))


if __name__ == "__main__":
    main()
