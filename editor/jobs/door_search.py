"""The search of `pedgym improve`, in the background."""

import time
from collections.abc import Iterator

from pedgym.study.improve.search import SearchState, search

from ..model.document import Document
from ..model.open_file import OpenFile
from ..model.policy_choice import PolicyChoice
from .worker import Failure, Worker

RUNS = 100  # that measure the gain
_REPORT_SECONDS = 0.1


class DoorSearch:
    """It is of one document and its policies: a change ends it, and takes its result away."""

    def __init__(self, worker: Worker) -> None:
        self.state: SearchState | None = None
        self.task = ""  # such as "exit A"
        self.remark = ""  # for the user, who takes it away
        self._worker = worker
        self._documents: list[Document] = []  # as it was, and with the result
        self._policies = PolicyChoice()

    @property
    def is_running(self) -> bool:
        return self.state is not None and self.state.result is None

    def start(
        self, document: Document, policies: PolicyChoice, move: str = "", add: float | None = None
    ) -> None:
        self.state, self._documents, self._policies = SearchState(), [document], policies
        self.task = f"exit {move}" if move else "a new exit"
        self._worker.submit("search", self._on_state, _searching, document, policies, move, add)

    def end(self) -> None:
        self._worker.cancel("search")
        self.state = None

    def follow(self, file: OpenFile) -> None:
        """Apply a result that has come, as one edit."""
        if self.state is None:
            return
        now, result = file.document, self.state.result
        if now.policies != self._policies or not any(map(now.runs_as, self._documents)):
            self.remark = "The search has ended, since the design changed." * self.is_running
            self.end()
        elif result and result.changes and len(self._documents) == 1:
            best = now.with_design(Document.of(result.scenario))
            file.record(best, f"the best place for {self.task}")
            self._documents.append(best)

    def _on_state(self, state: SearchState | Failure) -> None:
        if isinstance(state, Failure):
            self.state, self.remark = None, state.message
        else:
            self.state = state


def _searching(
    document: Document, policies: PolicyChoice, move: str, add: float | None
) -> Iterator[SearchState | None]:
    due = 0.0
    for state in search(document.scenario, move, add, policies.policy, policies.guide, RUNS):
        is_news = state.result or time.monotonic() > due
        due = time.monotonic() + _REPORT_SECONDS if is_news else due
        yield state if is_news else None
