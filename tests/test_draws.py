import numba
import numpy as np
from scipy import stats

from pedgym.engine.draws import branch, happens, portable_exp, portable_log, uniform


@numba.njit
def table_of_draws(seeds, items):
    draws = np.empty((seeds, items))
    for seed in range(seeds):
        for item in range(items):
            draws[seed, item] = uniform(branch(np.uint64(seed), 0), item)
    return draws


def test_the_hash_is_splitmix64():
    with np.errstate(over="ignore"):
        found = [int(branch(np.uint64(1234567), item)) for item in range(3)]
    assert found == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_draws_are_uniform_and_unrelated_to_those_of_the_next_seed_or_item():
    draws = table_of_draws(300, 300)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    for a, b in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / 300


def test_portable_exp_and_log_are_as_exact_as_they_claim():
    x = np.linspace(-45, 45, 2001)
    np.testing.assert_allclose(portable_exp(x), np.exp(x), rtol=2e-8)
    np.testing.assert_allclose(portable_log(np.exp(x)), x, atol=1e-9)
    assert portable_log(np.zeros(1))[0] == -np.inf


def test_happens_is_a_draw_below_the_chance_to_the_last_bit():
    with np.errstate(over="ignore"):
        for item in range(50):
            draw = uniform(np.uint64(7), item)
            assert not happens(np.uint64(7), item, draw)
            assert happens(np.uint64(7), item, np.nextafter(draw, 1))
