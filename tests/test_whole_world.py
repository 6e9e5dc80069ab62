"""What a policy may know of a whole world, and forks of a run."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import kstest

import pedgym
from support import STEPS, at, scenario

ROOM = scenario(["A....."] + ["#....."] * 3, {"count": 5}, {"count": 4}, name="room")


class Spy:
    """Walks at random, and checks the view against the observations and its own moves."""

    def __init__(self):
        self.expected, self.rows = {}, 0

    def decide(self, seen):
        actions = np.array([np.flatnonzero(mask)[-1] for mask in seen.masks])
        for key, w, person, action, observed in zip(
            seen.keys, seen.world_index, seen.ids, actions, seen.observations, strict=True
        ):
            world = seen.world(w)
            (place,) = world.positions[world.ids == person]
            near = np.abs(world.positions - place).max(axis=1) <= 2
            assert near.sum() == (observed[25:50] == 1).sum()
            assert world.groups[world.ids == person] == (person >= 5)
            assert tuple(place) in self.expected.get(key, [tuple(place)])
            self.expected[key] = tuple(place), tuple(place + STEPS[action])
            self.rows += 1
        return actions


def _in_gymnasium(spy, mode):
    envs = gym.make_vec("PedCA-Evacuation-v0", 3, mode, scenario=ROOM)
    policy, (observations, _) = pedgym.load_policy(spy, envs), envs.reset(seed=0)
    for _ in range(2):
        observations = envs.step(policy(observations))[0]


def _in_pettingzoo(spy, **options):
    env = pedgym.parallel_env(ROOM, learners=4, **options)
    policy, (observations, _) = pedgym.load_policy(spy, env), env.reset(seed=0)
    for _ in range(2):
        observations = env.step(policy(observations))[0]


@pytest.mark.parametrize(
    "use",
    [
        lambda spy: pedgym.compare(ROOM, [spy], runs=3, steps=9),
        lambda spy: pedgym.compare(ROOM, [spy], runs=3, steps=9, learners=2),
        lambda spy: _in_gymnasium(spy, "vector_entry_point"),
        lambda spy: _in_gymnasium(spy, "sync"),
        _in_pettingzoo,
        lambda spy: _in_pettingzoo(spy, fixed_agents=True),
    ],
)
def test_each_row_is_found_in_its_world(use):
    use(spy := Spy())
    assert spy.rows >= 6


EVENTS = [{"close": "AB", "pick": 1, "at": [0.9, 3.3]}, {"smoke": "k", "at": 0.5}]
CHANGING = scenario(["A" + "." * 30 + "k" + "." * 30 + "B"], at((30, 0)), events=EVENTS)


def test_the_view_shows_nothing_of_what_is_to_come():
    class Looker:
        def decide(self, seen):
            self.world = seen.world(0)
            with pytest.raises(pedgym.PolicyError, match="world 1"):
                seen.world(1)
            return [0]

    sim = pedgym.simulate(CHANGING, looker := Looker(), seed=1)
    sim.run(1)
    assert [event.action for event in looker.world.scenario.events] == ["smoke"]
    assert not any(hasattr(looker.world, name) for name in ("seed", "events", "snapshot"))
    with pytest.raises(AttributeError):
        looker.world.positions = []
    sim.run(11)
    closing = looker.world.scenario.events[1]
    assert (closing.close, closing.at) == (sim.closed, sim.events[1].seconds)


def test_a_fork_keeps_the_past_and_draws_the_future_again():
    sim = pedgym.Simulation(CHANGING)
    sim.reset(next(seed for seed in range(99) if sim.reset(seed) or sim.events[1].seconds > 2.1))
    before, events = sim.run(5), sim.events
    forks = [sim.fork(seed) for seed in range(200)]
    assert all(fork.events[0] == events[0] and fork.steps == 5 for fork in forks)
    assert {fork.events[1].letters for fork in forks} == {"A", "B"}
    # All before the end of the sixth step would have happened.
    assert kstest([fork.events[1].seconds for fork in forks], "uniform", (1.8, 1.5)).pvalue > 1e-3
    assert (sim.run(0), sim.events) == (before, events)
    assert sim.fork(7).run() == forks[7].run()
    assert len({fork.run().steps for fork in forks}) > 5
    assert (forks[7].run().history[:5] == before.history).all()


def test_a_fork_draws_the_delays_again_that_are_not_over():
    rows = ["A" + "." * 9 + "a" + "#"] * 1
    source = scenario(rows, at((10, 0), delay=[0, 6]), rule={"k_s": 50})
    sim = pedgym.Simulation(source)
    sim.reset(next(seed for seed in range(99) if sim.reset(seed) or sim.run().steps > 20))
    sim.run(9)
    counts = np.bincount([sim.fork(seed).run().steps for seed in range(300)])
    assert np.flatnonzero(counts).tolist() == list(range(20, 30))  # 10 to 20 steps, and 10 cells


def test_in_a_fork_the_same_people_obey_signs():
    rows = ["A" + "a" * 3 + "." * 9 + "B"] * 6
    signs = [{"at": [2, 0], "shows": "B"}]
    sim = pedgym.Simulation(
        scenario(rows, {"count": 12, "start": "a", "compliance": 0.5}, signs=signs)
    )
    exits = sim.fork(0).run().exits
    assert 0 < exits["B"] < 12
    assert all(sim.fork(seed).run().exits == exits for seed in range(1, 6))
