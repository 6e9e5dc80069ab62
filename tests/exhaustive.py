"""The best possible evacuation of a tiny scenario, by trying every joint action on the engine."""

from itertools import product

import numpy as np

from pedgym import ArrayEnv

WORLDS = 128


def fewest_steps(scenario, seed, most):
    """The length of the shortest run, or None if it is above `most`."""
    env = ArrayEnv(
        scenario, WORLDS, autoreset_mode="disabled", radius=1, max_steps=10**9, threads=1
    )
    # As bytes, a row for each world: NumPy copies records field by field.
    arrays = [
        array.reshape(WORLDS, -1).view(np.uint8) for array in (*env.batch.state, *env.records)
    ]
    masks = env.reset([seed] * WORLDS).masks[:1]
    saved = [array[:1].copy() for array in arrays]
    for step in range(1, most + 1):
        tries = [
            (index, *actions)
            for index, allowed in enumerate(masks)
            for actions in product(*map(np.flatnonzero, allowed))
        ]
        seen, reached = set(), []
        for first in range(0, len(tries), WORLDS):
            chunk = np.array(tries[first : first + WORLDS])
            padded = np.resize(chunk, (WORLDS, chunk.shape[1]))
            for array, column in zip(arrays, saved, strict=True):
                array[:] = column[padded[:, 0]]
            after = env.step(padded[:, 1:])
            if after.statistics["finished"].any():
                return step
            found = _distinct(env, step, len(chunk))
            new = [w for key, w in found.items() if key not in seen]
            seen.update(found)
            reached.append([array[new] for array in (after.masks, *arrays)])
        masks, *saved = map(np.concatenate, zip(*reached, strict=True))
    return None


def _distinct(env, step, count):
    """A world for each situation: who stands where, who must still wait, and what is closed."""
    state = env.batch.state
    people, closures, clock = state.people[:count], state.closures[:count], state.clock[:count]
    facts = np.zeros((count, state.occupant.shape[1], 2))
    w, k = np.nonzero(np.arange(people.shape[1]) < clock["present"][:, None])
    facts[w, people["cell"][w, k], 0] = people["id"][w, k] + 1
    facts[w, people["cell"][w, k], 1] = np.maximum(people["ready_at"][w, k], step)
    w, k = np.nonzero(np.arange(closures.shape[1]) < clock["closed"][:, None])
    facts[w, closures["cell"][w, k], 1] = closures["until"][w, k]
    return {row.tobytes(): w for w, row in enumerate(facts)}
