"""Rerunning the papers' experiments. A new source is a file with a `PAPER`, listed below."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor

from pedgym.arguments import whole_number
from pedgym.errors import PedgymError, suggest
from pedgym.study.reproduce import (
    blue_adler,
    buildings,
    burstedde,
    fang,
    real_crowds,
    rimea,
    schadschneider,
    stairways,
)
from pedgym.study.reproduce.claims import Experiment, Paper
from pedgym.study.reproduce.lab import Lab
from pedgym.study.reproduce.report import Entry, Reproduction

PAPERS = (
    burstedde.PAPER,
    schadschneider.PAPER,
    fang.PAPER,
    blue_adler.PAPER,
    real_crowds.PAPER,
    rimea.PAPER,
    buildings.PAPER,
    stairways.PAPER,
)


def select(names: str | Iterable[str] = ()) -> list[tuple[Paper, Experiment]]:
    """The experiments with these names or from these papers. No names: all of them."""
    wanted = [names] if isinstance(names, str) else list(names)
    everything = [(paper, experiment) for paper in PAPERS for experiment in paper.experiments]
    known = dict.fromkeys(part.name for pair in everything for part in pair)
    for name in wanted:
        if name not in known:
            raise PedgymError(f'there is no experiment or paper "{name}". {suggest(name, known)}')
    return [(p, e) for p, e in everything if not wanted or p.name in wanted or e.name in wanted]


def reproduce(
    names: str | Iterable[str] = (),
    *,
    seed: int = 0,
    quick: bool = False,
    executor: Executor | None = None,
    on_finding: Callable[[Entry], object] | None = None,
) -> Reproduction:
    """Rerun the papers' experiments, and judge each of their claims.

    Args:
        names: Experiments or whole papers, as `pedgym reproduce --list` shows them. Default: all.
        seed: Each experiment takes its seeds from this one on, whichever others are run.
        quick: Make so few runs that the verdicts mean nothing. It only exercises the code.
        executor: Any `concurrent.futures.Executor` to make the runs on. It changes no result.
        on_finding: Called with each experiment's entry when it is done.

    Returns a `Reproduction`.
    """
    seed, entries = whole_number(seed, "seed"), []
    for paper, experiment in select(names):
        entries.append(Entry(paper, experiment, experiment.run(Lab(seed, quick, executor))))
        if on_finding:
            on_finding(entries[-1])
    return Reproduction(entries, seed, quick)
