"""A policy of one's own: walk towards the exit, but give way to someone who may want the cell.

`pedgym compare room --policy rule --policy examples/own_policy.py:give_way` compares it. The
bundled policy `give-way` is the same rule, compiled.
"""

import numpy as np

import pedgym

MOVES = {1: (0, -1), 2: (1, 0), 3: (0, 1), 4: (-1, 0)}  # north, east, south, west as x, y


def give_way(observation):
    walls, people, _, _, static = observation[:125].reshape(5, 5, 5)  # the walker is at [2, 2]
    for action in sorted(MOVES, key=lambda move: -static[2 + MOVES[move][1], 2 + MOVES[move][0]]):
        x, y = np.add(2, MOVES[action])
        if static[y, x] <= 0 or walls[y, x] or people[y, x]:
            continue
        # Of those who could step onto the cell, the one whose move has the lowest number goes.
        rivals = [(x - dx, y - dy) for move, (dx, dy) in MOVES.items() if move < action]
        if not any(people[v, u] == 1 and static[v, u] < static[y, x] for u, v in rivals):
            return action
    return 0


if __name__ == "__main__":
    env = pedgym.parallel_env(scenario="room")
    observations, infos = env.reset(seed=0)
    while env.agents:
        actions = {agent: give_way(observations[agent]) for agent in env.agents}
        observations, _, _, _, infos = env.step(actions)
    print("giving way:", next(iter(infos.values()))["steps"], "steps")
    print("the rule:  ", pedgym.Simulation("room", seed=0).run().steps, "steps")
