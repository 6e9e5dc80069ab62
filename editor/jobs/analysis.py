"""Keeps the checks and the estimates up to date with the document, in the background."""

from dataclasses import dataclass
from functools import partial

from ..model.document import Document
from .estimate import Estimate
from .findings import CheckReport, MapFinding, check
from .policy_choice import BY_THE_RULE, PolicyChoice
from .run_jobs import bound, estimates, warm_up
from .worker import Failure, Worker


@dataclass(eq=False)
class PinnedDesign:
    """A design that later ones are measured against."""

    document: Document
    policies: PolicyChoice
    report: CheckReport
    estimate: Estimate | None


class Analysis:
    """The checks and the bound have processes of their own, so that nothing waits for another."""

    def __init__(self, checker: Worker, runner: Worker, bound_worker: Worker) -> None:
        self.report = CheckReport()  # of an earlier document, unless `is_checked`
        self.estimate: Estimate | None = None  # of an earlier document, unless `is_estimated`
        self.previous: Estimate | None = None  # the one before the last change that could run
        self.by_the_rule: Estimate | None = None  # while a policy or a guide is chosen
        self.bound: tuple[float, int] | None = None  # mean seconds, and the number of seeds
        self.pinned: PinnedDesign | None = None
        self.failure: str | None = None
        self.is_checked = self.is_estimated = False
        self._checker, self._runner, self._bound_worker = checker, runner, bound_worker
        self._document: Document | None = None
        self._policies = BY_THE_RULE
        self._warm: set[tuple[str, str]] = set()

    @property
    def can_run(self) -> bool:
        return self.is_checked and self.report.can_run

    @property
    def current(self) -> Estimate | None:
        """The estimate, if it is of the document as it is."""
        return self.estimate if self.is_estimated else None

    @property
    def is_compiling(self) -> bool:
        return self._runner.is_busy("warm-up")

    @property
    def is_busy(self) -> bool:
        return not self.is_checked or any(map(self._runner.is_busy, ("estimate", "rule", "pin")))

    @property
    def is_bound_pending(self) -> bool:
        return self._bound_worker.is_busy("bound")

    def forget(self) -> None:
        """Another file has been opened, which is not to be compared with this."""
        self.report, self.estimate, self.previous, self._document = CheckReport(), None, None, None
        self.is_checked = self.is_estimated = False
        self.unpin()

    def pin(self) -> None:
        """Call only while the document can run."""
        assert self._document
        self.unpin()
        self.pinned = pin = PinnedDesign(self._document, self._policies, self.report, self.current)
        if not (pin.estimate and pin.estimate.is_final):  # the next edit would cancel its runs
            self._runner.submit(
                "pin", partial(self._on_pin, pin), estimates, pin.document, pin.policies
            )

    def unpin(self) -> None:
        self._runner.cancel("pin")
        self.pinned = None

    def follow(self, document: Document, policies: PolicyChoice) -> None:
        before, self._document = self._document, document
        is_same = document.runs_as(before)
        if is_same and policies == self._policies:
            return
        self._policies = policies
        self.failure = None
        self.is_estimated = False
        self.by_the_rule = None
        self._runner.cancel("estimate")
        self._runner.cancel("rule")
        if is_same:
            self._start_runs()
            return
        self.is_checked, self.bound = False, None
        self._bound_worker.cancel("bound")
        self._checker.submit("check", self._on_report, check, document)
        kernel = document.model.rule.name, document.model.neighbourhood
        if kernel not in self._warm:
            self._runner.submit("warm-up", self._warm.add, warm_up, *kernel)

    def _start_runs(self) -> None:
        if self.can_run:
            self._runner.submit(
                "estimate", self._on_estimate, estimates, self._document, self._policies
            )
            if self._policies != BY_THE_RULE:
                self._runner.submit("rule", self._on_rule, estimates, self._document)

    def _on_report(self, report: CheckReport | Failure) -> None:
        if isinstance(report, Failure):
            report = CheckReport((MapFinding(True, (), f"The checks failed. {report.message}"),))
        self.report, self.is_checked = report, True
        self._start_runs()

    def _on_estimate(self, found: Estimate | Failure) -> None:
        if isinstance(found, Failure):
            self.failure = found.message
            return
        if not self.is_estimated:
            self.previous = self.estimate
        self.estimate, self.is_estimated = found, True
        if found.is_final and found.known and not (found.is_endless or self.bound):
            self._bound_worker.submit("bound", self._on_bound, bound, self._document)

    def _on_rule(self, found: Estimate | Failure) -> None:
        self.by_the_rule = None if isinstance(found, Failure) else found

    def _on_bound(self, found: tuple[float, int] | Failure) -> None:
        self.bound = None if isinstance(found, Failure) else found

    def _on_pin(self, pin: PinnedDesign, found: Estimate | Failure) -> None:
        pin.estimate = pin.estimate if isinstance(found, Failure) else found
