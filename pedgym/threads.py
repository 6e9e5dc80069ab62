"""The one pool of threads, and what keeps an object's arrays sound.

Kernels release the GIL and check no index. So two threads must never be inside one object at
once, and nothing that sizes an array may change once it is made.
"""

import os
import threading
from _thread import RLock
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])

_POOL_NAME = "pedgym-pool"


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def shared_pool() -> ThreadPoolExecutor:
    """A thread for each core. A job on it must not wait for another: see `is_in_pool`."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix=_POOL_NAME)


def is_in_pool() -> bool:
    """Whether this is a thread of the shared pool, which must then do its work by itself."""
    return threading.current_thread().name.startswith(_POOL_NAME)


if hasattr(os, "register_at_fork"):  # a forked child has the pool, but none of its threads
    os.register_at_fork(after_in_child=shared_pool.cache_clear)


class Guard(RLock):  # type: ignore[misc]
    """`with guard:` makes threads take turns. A thread may enter again while it is inside.

    A copy or a pickle of its owner gets a new guard, which nobody holds.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return Guard, ()


def guarded(method: Method) -> Method:
    """Run a method inside `self.guard`. Where each call counts, write the `with` yourself."""

    @wraps(method)
    def inside(self: Any, *args: Any, **options: Any) -> Any:
        with self.guard:
            return method(self, *args, **options)

    return cast(Method, inside)


class _SetOnce:
    """It has no `__get__`, so reading finds the value in the object's own dict."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, instance: Any, value: Any) -> None:
        if self._name in vars(instance):
            self.__delete__(instance)
        vars(instance)[self._name] = value

    def __delete__(self, instance: Any) -> None:
        kind = type(instance).__name__
        raise AttributeError(
            f"{kind}.{self._name} is read-only, since arrays were made to fit it. "
            f"Make a new {kind} instead."
        )


def read_only() -> Any:
    """In a class body, `slots: int = read_only()`: `__init__` sets it, and nobody after that."""
    return _SetOnce()


class _Derived(property):
    """A property that follows from an object's arrays, and says why it cannot be set."""

    def __set__(self, instance: Any, value: Any) -> None:
        assert self.fget is not None
        refusal = _SetOnce()
        refusal.__set_name__(type(instance), self.fget.__name__)
        refusal.__delete__(instance)


if TYPE_CHECKING:  # a type checker knows what `property` returns, but not what a subclass does
    derived = property
else:
    derived = _Derived
