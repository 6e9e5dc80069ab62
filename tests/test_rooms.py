import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pedgym.scenario.rooms import number_rooms


def flooded(floor, wrap_x, wrap_y):
    height, width = floor.shape
    numbers = np.zeros(floor.shape, int)
    for start in np.argwhere(floor):
        wet, number = [tuple(start)], numbers.max() + 1
        while wet:
            y, x = wet.pop()
            y, x = y % height if wrap_y else y, x % width if wrap_x else x
            if 0 <= y < height and 0 <= x < width and floor[y, x] and not numbers[y, x]:
                numbers[y, x] = number
                wet += [(y + 1, x), (y - 1, x), (y, x + 1), (y, x - 1)]
    return numbers


@settings(max_examples=300)
@given(
    shape=st.tuples(st.integers(1, 20), st.integers(1, 20)),
    share=st.sampled_from([0, 0.4, 0.6, 0.8, 1]),
    seed=st.integers(0, 2**32),
    wraps=st.tuples(st.booleans(), st.booleans()),
)
def test_rooms_are_what_a_flood_fills(shape, share, seed, wraps):
    floor = np.random.default_rng(seed).random(shape) < share
    np.testing.assert_array_equal(number_rooms(floor, *wraps), flooded(floor, *wraps))
