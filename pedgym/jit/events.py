"""Word that numba has begun to compile."""

from collections.abc import Callable


def on_first_compile(call: Callable[[], None]) -> None:
    """Have `call` called once, when something is compiled that the cache did not hold."""
    try:
        from numba.core.event import Listener, register
    except ImportError:  # an untried numba may compile unannounced
        return

    class Announcer(Listener):
        has_spoken = False

        def on_start(self, _: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                call()

        def on_end(self, _: object) -> None:
            pass

    register("numba:compile", Announcer())
