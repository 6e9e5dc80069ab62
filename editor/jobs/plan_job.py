"""The job that imports a floor plan."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pedgym.formats import plans

from ..model.backdrop import read_picture
from ..model.document import Document
from ..model.resizing import imported_picture
from ..model.templates import FITTED_RULE
from ..model.words import sentence
from .findings import MapFinding, shape_of

_MOST_NOTES = 500


@dataclass(frozen=True)
class ImportOptions:
    """As for `import_plan`."""

    scale: float | None = None
    roles: dict[str, str] = field(default_factory=dict)  # by layer
    keep_outside: bool = False
    turn: bool = True
    min_wall: float | None = None


@dataclass(frozen=True)
class ImportResult:
    """A document with notes on it; or else a question, or why the last answer will not do."""

    document: Document | None = None
    notes: tuple[MapFinding, ...] = ()
    layers: Sequence[plans.Layer] = ()  # with their roles, if none were given
    question: str = ""
    refusal: str = ""


def read_plan(path: Path, options: ImportOptions) -> Iterator[ImportResult]:
    is_dxf = path.suffix.lower() == ".dxf"
    is_picture = path.suffix.lower() in plans.PICTURE_SUFFIXES
    layers = plans.list_layers(path) if is_dxf and not options.roles else ()
    try:
        scenario, reports = plans.import_plan(
            path,
            scale=options.scale,
            layers=options.roles,
            keep_outside=options.keep_outside,
            turn=options.turn,
            min_wall=options.min_wall,
            allow_sealed=True,
            changes={"rule": FITTED_RULE},
        )
    except plans.PlanError as error:
        message = _without_options(str(error).partition("\n")[0].removeprefix(f"{path}: "))
        is_question = isinstance(error, plans.ScaleError) and options.scale is None
        yield ImportResult(None, (), layers, message * is_question, message * (not is_question))
        return
    document = Document.of(scenario).with_settings({"name": None})
    if is_picture and options.scale:
        width, height = (side * options.scale for side in read_picture(path)[1])
        document = replace(document, backdrop=imported_picture(document, path, width, height))
    notes = [
        MapFinding(
            False, (), _without_advice(report.message), shape_of(report.cells, document.tiles)
        )
        for report in reports[:_MOST_NOTES]
    ]
    if len(reports) > _MOST_NOTES:
        more = f"There are {len(reports) - _MOST_NOTES:,} more. `pedgym import` lists them."
        notes.append(MapFinding(False, (), more))
    yield ImportResult(document, tuple(notes), layers)


def _without_advice(message: str) -> str:
    """A report without the sentences, after its first, that name options of the command line."""
    first, *others = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join([first, *(other for other in others if " --" not in other)])


def _without_options(message: str) -> str:
    """The importer's remedies name options of the command line, for which the dialog has boxes."""
    message = message.replace("use --keep-outside", "set Outside to Floor")
    message = re.sub(r"Use --layer .*", "Set at least one to walls.", message)
    return sentence(re.sub(r" with --scale|--scale ", "", message))
