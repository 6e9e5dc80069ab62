"""The job that imports a floor plan."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pedgym.formats import plans

from ..model.document import Document
from ..model.forms import sentence
from .findings import MapFinding, shape_of

_MOST_NOTES = 500
_ORDER = (
    "closed",
    "cut-off",
    "drawing",
    "window",
    "turned",
    "gap",
    "narrowed",
    "widened",
    "sealed",
)


@dataclass(frozen=True)
class Outcome:
    """A document with notes on it; or else a question, or why the last answer will not do."""

    document: Document | None = None
    notes: tuple[MapFinding, ...] = ()
    layers: Sequence[plans.Layer] = ()
    question: str = ""
    refusal: str = ""


def read_plan(
    path: Path, scale: float | None, roles: dict[str, str], keep_outside: bool
) -> Iterator[Outcome]:
    if path.suffix.lower() == ".dxf" and not roles and (layers := plans.list_layers(path)):
        question = "Say what each layer holds. With no scale, the file's own units count."
        yield Outcome(layers=layers, question=question)
        return
    try:
        scenario, reports = plans.import_plan(
            path, scale=scale, layers=roles, keep_outside=keep_outside, allow_sealed=True
        )
    except plans.PlanError as error:
        message = _without_options(str(error).partition("\n")[0].removeprefix(f"{path}: "))
        has_answered = scale is not None or bool(roles)
        if not (has_answered or isinstance(error, plans.ScaleError) or "Outside" in message):
            raise
        yield Outcome(refusal=message) if has_answered else Outcome(question=message)
        return
    document = Document.of(scenario).with_settings({"name": None})
    reports.sort(key=lambda report: _ORDER.index(report.kind) if report.kind in _ORDER else 99)
    notes = [
        MapFinding(
            False, (), _without_advice(report.message), shape_of(report.cells, document.tiles)
        )
        for report in reports[:_MOST_NOTES]
    ]
    if len(reports) > _MOST_NOTES:
        more = f"There are {len(reports) - _MOST_NOTES:,} more. `pedgym import` lists them."
        notes.append(MapFinding(False, (), more))
    yield Outcome(document, tuple(notes))


def _without_advice(message: str) -> str:
    """A report without the sentence, if any, that names an option of the command line."""
    return re.sub(r"(?<=\.) [A-Z][^.\"]* --[a-z][^.]*\.$", "", message)


def _without_options(message: str) -> str:
    """The importer's remedies name options of the command line, for which the dialog has boxes."""
    message = message.replace("use --keep-outside", "set Outside to Floor")
    message = re.sub(r"Use --layer .*", "Set at least one to walls.", message)
    return sentence(re.sub(r" with --scale|--scale ", "", message))
