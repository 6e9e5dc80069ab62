"""Objects that several threads share, and attributes that size a kernel's arrays."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import pedgym
from pedgym.runs.many import run_many
from pedgym.runs.trials import Trial
from pedgym.threads import Guard, core_count, is_in_pool, read_only, shared_pool


class Box:
    size = read_only()

    def __init__(self):
        self.size, self.guard = 3, Guard()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda box: pickle.loads(pickle.dumps(box))])
def test_a_copy_has_a_free_guard_and_stays_read_only(duplicate):
    box = Box()
    with box.guard:
        other = duplicate(box)
        assert not shared_pool().submit(box.guard.acquire, blocking=False).result()
        assert shared_pool().submit(other.guard.acquire, blocking=False).result()
    with pytest.raises(AttributeError, match=r"Box\.size is read-only"):
        other.size = 4
    assert other.size == 3


def test_the_pool_knows_its_threads():
    assert shared_pool().submit(is_in_pool).result() and not is_in_pool()


def test_threads_that_share_a_simulation_make_its_one_run():
    sim = pedgym.Simulation("large-room", 1)

    def work(kind):
        for _ in range(25):
            sim.step()
            now = sim.snapshot() if kind % 2 else copy.deepcopy(sim).snapshot()
            cells = {tuple(cell) for cell in now.present.positions.tolist()}
            assert len(cells) + now.evacuated == 1116
            np.testing.assert_allclose(sim.probabilities().sum(axis=1), 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    alone = pedgym.Simulation("large-room", 1)
    assert sim.run(0) == alone.run(100)
    assert np.array_equal(sim.positions, alone.positions)


@pytest.mark.parametrize("policy", ["rule", "give-way"])
def test_resets_and_runs_from_many_threads_lose_nobody(policy):
    sim = pedgym.simulate("room", policy)

    def work(seed):
        sim.reset(seed)
        result = sim.run()
        with sim.guard:
            sim.reset(seed)
            return result, sim.run()

    with ThreadPoolExecutor(4) as pool:
        for seed, (any_seeds, own) in enumerate(pool.map(work, range(12))):
            assert any_seeds == pedgym.simulate("room", policy, any_seeds.seed).run()
            assert own == pedgym.simulate("room", policy, seed).run()


@pytest.mark.parametrize("spec", ["rule", "learned", "give-way", "greedy", "random"])
def test_a_shared_policy_gives_each_thread_its_own_probabilities(spec):
    env = pedgym.ArrayEnv("room", 40)
    policy, batches = pedgym.load_policy(spec, env), env.reset(seed=0).observations
    batches = [batches[k::4] for k in range(4)] * 8
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(policy.probabilities, batches))
    assert np.array_equal(found, [policy.probabilities(batch) for batch in batches])
    with pytest.raises(AttributeError, match="read-only"):
        policy.format = pedgym.ArrayEnv("room", radius=1).format


@pytest.mark.parametrize("name", ["scenario", "max_steps", "steps", "guard"])
def test_a_simulation_is_read_only(name):
    with pytest.raises(AttributeError):
        setattr(pedgym.Simulation(), name, 1)


def test_an_observation_that_no_environment_gives_is_refused():
    env = pedgym.ArrayEnv("room")
    for value in (np.nan, np.inf, 2.0):
        with pytest.raises(pedgym.PedgymError, match="between −1 and 1"):
            pedgym.load_policy("rule", env)(np.full(142, value))


def test_runs_may_be_ordered_from_the_pools_own_threads():
    work = partial(run_many, Trial(pedgym.load_scenario("room")), range(3))
    jobs = [shared_pool().submit(work) for _ in range(2 * core_count())]
    assert all(job.result(timeout=120) == work() for job in jobs)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda sim: pickle.loads(pickle.dumps(sim))])
@pytest.mark.parametrize("policy", ["rule", "random"])
def test_a_copy_made_while_another_thread_steps_continues_identically(policy, duplicate):
    scenario = pedgym.load_scenario("room", {"max_steps": 150})
    sim, whole = pedgym.simulate(scenario, policy), pedgym.simulate(scenario, policy).run()
    with ThreadPoolExecutor(1) as pool:
        pool.map(lambda _: sim.step(), range(150))
        copies = [duplicate(sim) for _ in range(8)]
    for result in (other.run() for other in copies):
        assert result == whole and result.history.tolist() == whole.history.tolist()
