"""Keeps the checks and the estimates up to date with the document, in the background."""

from dataclasses import dataclass

from ..model.document import Document, Variant
from ..model.policy_choice import BY_THE_RULE, PolicyChoice
from .door_counts import DoorCount, door_counts
from .estimate import Estimate
from .findings import CheckReport, MapFinding, check
from .run_jobs import bound, checked_estimates, estimates, warm_up
from .worker import Failure, Worker


@dataclass(eq=False)
class Measured:
    """What the runs of a variant have shown so far."""

    design: Document
    policies: PolicyChoice
    estimate: Estimate | None = None
    failure: str = ""

    @property
    def is_done(self) -> bool:
        return bool(self.failure or (self.estimate and self.estimate.is_final))

    def is_of(self, variant: Variant) -> bool:
        return self.design is variant.design and self.policies == variant.policies

    def take(self, found: Estimate | Failure) -> None:
        if isinstance(found, Failure):
            self.failure = found.message
        else:
            self.estimate = found


class Analysis:
    """The checks and the bound have processes of their own, so that nothing waits for another."""

    def __init__(self, checker: Worker, runner: Worker, bound_worker: Worker) -> None:
        self.report = CheckReport()  # of an earlier document, unless `is_checked`
        self.estimate: Estimate | None = None  # of an earlier document, unless `is_estimated`
        self.previous: Estimate | None = None  # the one before the last change that could run
        self.by_the_rule: Estimate | None = None  # while a policy or a guide is chosen
        self.bound: tuple[float, int] | None = None  # mean seconds, and the number of seeds
        self.variants: list[Measured] = []  # as in the document
        self.doors: list[DoorCount] = []
        self.failure: str | None = None
        self.is_checked = self.is_estimated = False
        self._checker, self._runner, self._bound_worker = checker, runner, bound_worker
        self._document: Document | None = None
        self._policies = BY_THE_RULE
        self._variants: tuple[Variant, ...] = ()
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
        is_running = any(map(self._runner.is_busy, ("estimate", "rule")))
        return is_running or not (self.is_checked and all(v.is_done for v in self.variants))

    @property
    def baseline(self) -> Estimate | None:
        return self.variants[0].estimate if self.variants else None

    @property
    def is_bound_pending(self) -> bool:
        return self._bound_worker.is_busy("bound")

    def forget(self) -> None:
        """Another file has been opened, which is not to be compared with this."""
        self.report, self.estimate, self.previous, self._document = CheckReport(), None, None, None
        self.is_checked = self.is_estimated = False

    def follow(self, document: Document) -> None:
        self._follow_design(document.design, document.policies)
        if document.variants is not self._variants:
            self._runner.cancel("variant")
            self._variants = document.variants
            self.variants = [self._measured(variant) for variant in document.variants]
        waiting = next((variant for variant in self.variants if not variant.is_done), None)
        if waiting and not self._runner.is_busy("variant"):
            job = checked_estimates, waiting.design, waiting.policies
            self._runner.submit("variant", waiting.take, *job)

    def _measured(self, variant: Variant) -> Measured:
        """Runs that have been made are not made again."""
        is_current = variant.policies == self._policies and variant.design.runs_as(self._document)
        new = Measured(variant.design, variant.policies, self.current if is_current else None)
        return next((known for known in self.variants if known.is_of(variant)), new)

    def _follow_design(self, document: Document, policies: PolicyChoice) -> None:
        before, self._document = self._document, document
        is_same = document.runs_as(before)
        if is_same and policies == self._policies:
            return
        self._policies = policies
        self.failure = None
        self.is_estimated = False
        self.by_the_rule, self.doors = None, []
        self._runner.cancel("doors")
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
        if found.is_final and not found.is_endless:
            self._runner.submit(
                "doors", self._on_doors, door_counts, self._document, self._policies
            )
        if found.is_final and found.known and not (found.is_endless or self.bound):
            self._bound_worker.submit("bound", self._on_bound, bound, self._document)

    def _on_doors(self, found: list[DoorCount] | Failure) -> None:
        self.doors = [] if isinstance(found, Failure) else found

    def _on_rule(self, found: Estimate | Failure) -> None:
        self.by_the_rule = None if isinstance(found, Failure) else found

    def _on_bound(self, found: tuple[float, int] | Failure) -> None:
        self.bound = None if isinstance(found, Failure) else found
