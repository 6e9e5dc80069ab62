"""The findings that an earlier call left beside its page."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from pydantic import TypeAdapter

from pedgym.errors import PedgymError
from pedgym.files import decode
from pedgym.study.reproduce.claims import Experiment, Finding, Paper
from pedgym.study.reproduce.report import FINDINGS, FORMAT_VERSION, Entry, Reproduction


def read_findings(
    folder: str | os.PathLike[str], experiments: Sequence[tuple[Paper, Experiment]]
) -> Reproduction:
    """What `Reproduction.write` left in the folder of these experiments, in their order."""
    path, remedy = Path(folder) / FINDINGS, "Write the page afresh, without --update."
    try:
        data = json.loads(decode(path.read_bytes()))
        if data["version"] != FORMAT_VERSION:
            raise PedgymError(f"{path} is from another release of pedgym. {remedy}")
        stored = {each["name"]: each for each in data["experiments"]}
        as_finding = TypeAdapter(Finding).validate_python
        entries = [
            Entry(paper, experiment, as_finding(each), str(each["made_by"]))
            for paper, experiment in experiments
            if (each := stored.get(experiment.name))
        ]
        return Reproduction(entries, int(data["seed"]), bool(data["quick"]))
    except PedgymError:
        raise
    except OSError as error:
        raise PedgymError(f"{path} cannot be read ({error.strerror}). {remedy}") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise PedgymError(f"{path} is damaged. {remedy}") from None
