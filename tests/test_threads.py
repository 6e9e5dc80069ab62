"""Objects that several threads share, and attributes that size a kernel's arrays."""

import copy
import pickle

import pytest

from pedgym.threads import Guard, is_in_pool, read_only, shared_pool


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
