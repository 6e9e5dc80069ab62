"""A process for slow work. In a thread, compiling would hold Python's lock and stall the window.

A job is a generator function. Jobs on different channels take turns at each `yield`, and a new
job replaces the one on its channel. What a job yields, unless it is None, comes back as a reply.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any

from pedgym.errors import PedgymError

Job = Callable[..., Iterator[Any]]

_NICENESS = 5  # the window comes first


@dataclass(frozen=True)
class Failure:
    """The last reply of a job that raised an error, or whose process died."""

    message: str


class Worker:
    """No call waits for the process. One that has died starts anew with the next job."""

    def __init__(self) -> None:
        self._job_ids = count()
        self._wanted: dict[str, tuple[int, Callable[[Any], None]]] = {}  # by channel
        self._connection: _Connection | None = None

    def submit(self, channel: str, on_reply: Callable[[Any], None], job: Job, *args: Any) -> None:
        self._connection = self._connection or _Connection()
        job_id = next(self._job_ids)
        self._wanted[channel] = job_id, on_reply
        self._connection.post(channel, (job_id, job, args))

    def cancel(self, channel: str) -> None:
        if self._wanted.pop(channel, None) and self._connection:
            self._connection.post(channel, (-1, _nothing, ()))

    def is_busy(self, channel: str) -> bool:
        return channel in self._wanted

    def poll(self) -> bool:
        """Hand out the replies that have come, and say whether there were any."""
        connection, heard = self._connection, False
        while connection and connection.replies:
            heard, message = True, connection.replies.popleft()
            if message is None:
                self._fail_all_jobs()
                break
            channel, job_id, reply, is_last = message
            if channel in self._wanted and self._wanted[channel][0] == job_id:
                on_reply = (self._wanted.pop(channel) if is_last else self._wanted[channel])[1]
                if reply is not None:
                    on_reply(reply)
        return heard

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection, self._wanted = None, {}

    def _fail_all_jobs(self) -> None:
        wanted = self._wanted
        self.close()
        for _, on_reply in wanted.values():
            on_reply(Failure("The background process ended, perhaps for lack of memory."))


class _Connection:
    """The process, and a thread for each direction, since a pipe blocks when it is full."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the window
        self.replies: deque[Any] = deque()  # None when the process has ended
        self._outbox: dict[str, Any] = {}
        self._change = threading.Condition()
        self._is_closed = False
        jobs, to_worker = context.Pipe(duplex=False)
        from_worker, replies = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(jobs, replies), daemon=True)
        self.process.start()
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.process.pid or 0, os.nice(0) + _NICENESS)
        jobs.close()
        replies.close()
        threading.Thread(target=self._send, args=(to_worker,), daemon=True).start()
        threading.Thread(target=self._receive, args=(from_worker,), daemon=True).start()

    def post(self, channel: str, job: Any) -> None:
        with self._change:
            self._outbox[channel] = job
            self._change.notify()

    def close(self) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify()
        self.process.kill()
        self.process.join()

    def _send(self, pipe: Any) -> None:
        with pipe, suppress(OSError):
            while True:
                with self._change:
                    self._change.wait_for(lambda: self._outbox or self._is_closed)
                    if self._is_closed:
                        return
                    channel = next(iter(self._outbox))
                    job = self._outbox.pop(channel)
                pipe.send((channel, *job))

    def _receive(self, pipe: Any) -> None:
        with pipe, suppress(EOFError, OSError):
            while True:
                self.replies.append(pipe.recv())
        self.replies.append(None)


def _serve(jobs: Any, replies: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in the terminal is the editor's affair
    running: dict[str, tuple[int, Iterator[Any]]] = {}
    with suppress(EOFError, OSError):  # the editor is gone
        while True:
            while jobs.poll(0 if running else None):
                channel, job_id, job, args = jobs.recv()
                running[channel] = job_id, job(*args)
            for channel, (job_id, steps) in list(running.items()):
                reply, is_last = _advance(steps)
                if is_last:
                    del running[channel]
                if is_last or reply is not None:
                    replies.send((channel, job_id, reply, is_last))


def _advance(steps: Iterator[Any]) -> tuple[Any, bool]:
    try:
        return next(steps), False
    except StopIteration:
        return None, True
    except PedgymError as error:
        return Failure(str(error)), True
    except MemoryError:
        return Failure("There is not enough memory for this. Use a smaller map."), True
    except Exception as error:  # a fault of ours must not cost the user's work
        traceback.print_exc()
        return Failure(f"Something went wrong ({type(error).__name__}: {error})."), True


def _nothing() -> Iterator[None]:
    yield from ()
