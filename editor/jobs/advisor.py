"""Keeps the checks and the estimate up to date with the document, in the background."""

from ..model.document import Document
from .estimates import Forecast, estimate, warm_up
from .findings import Checkup, MapFinding, check
from .worker import Failure, Worker


class Advisor:
    """The checks have a process of their own, so that they do not wait for a compile."""

    def __init__(self, checker: Worker, runner: Worker) -> None:
        self.report = Checkup()  # of an earlier document, unless `is_checked`
        self.estimate: Forecast | None = None  # of an earlier document, unless `is_estimated`
        self.baseline: Forecast | None = None  # the one before the last edit that could run
        self.failure: str | None = None
        self.is_checked = self.is_estimated = False
        self._checker, self._runner = checker, runner
        self._document: Document | None = None
        self._warm: set[tuple[str, str]] = set()

    @property
    def can_run(self) -> bool:
        return self.is_checked and self.report.can_run

    @property
    def is_compiling(self) -> bool:
        return self._runner.is_busy("warm-up")

    @property
    def is_busy(self) -> bool:
        return not self.is_checked or self._runner.is_busy("estimate")

    def forget(self) -> None:
        """Other work has been opened, which is not to be compared with this."""
        self.report, self.estimate, self.baseline, self._document = Checkup(), None, None, None

    def follow(self, document: Document) -> None:
        if document is self._document:
            return
        self._document, self.failure = document, None
        self.is_checked = self.is_estimated = False
        self._runner.cancel("estimate")
        self._checker.submit("check", self._on_report, check, document)
        kernel = document.model.rule.name, document.model.neighbourhood
        if kernel not in self._warm:
            self._runner.submit("warm-up", self._warm.add, warm_up, *kernel)

    def _on_report(self, report: Checkup | Failure) -> None:
        if isinstance(report, Failure):
            report = Checkup((MapFinding(True, (), f"The checks failed. {report.message}"),))
        self.report, self.is_checked = report, True
        if report.can_run:
            self._runner.submit("estimate", self._on_estimate, estimate, self._document)

    def _on_estimate(self, found: Forecast | Failure) -> None:
        if isinstance(found, Failure):
            self.failure = found.message
        else:
            if not self.is_estimated:
                self.baseline = self.estimate
            self.estimate, self.is_estimated = found, True
