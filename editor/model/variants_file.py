"""The file beside a scenario that holds its variants, and the chosen policy and guide."""

import json
from collections.abc import Container
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

from pedgym.errors import PedgymError
from pedgym.files import decode, write_text
from pedgym.policies.user_code import file_of
from pedgym.scenario import load_scenario

from .document import Document, Variant
from .policy_choice import BY_THE_RULE, GUIDES, WALKERS, PolicyChoice

_VERSION = 1


def variants_data(document: Document, folder: Path | None = None) -> dict[str, Any]:
    """A trained file in `folder` is named relative to it, so the folder can be moved."""

    def specs(policies: PolicyChoice) -> dict[str, str]:
        return {
            role: Path(spec).relative_to(folder).as_posix()
            if folder and Path(spec).is_relative_to(folder)
            else spec
            for role, spec in asdict(policies).items()
            if spec
        }

    variants = [
        {"name": name, **specs(policies), "scenario": design.to_dict()}
        for name, design, policies in document.variants
    ]
    return specs(document.policies) | ({"variants": variants} if variants else {})


def with_variants(document: Document, data: dict[str, Any], folder: Path) -> Document:
    """Raises `ValueError`, `KeyError`, `TypeError` or `AttributeError` if the data is damaged."""

    def policies(part: dict[str, Any]) -> PolicyChoice:
        return PolicyChoice(
            _spec(part.get("policy"), WALKERS, folder), _spec(part.get("guide"), GUIDES, folder)
        )

    variants = tuple(
        Variant(
            str(part["name"]),
            Document.of(load_scenario(dict(part["scenario"]), check=False)),
            policies(part),
        )
        for part in data.get("variants", ())
    )
    return replace(document, policies=policies(data), variants=variants)


def save_variants(scenario: Path, document: Document) -> None:
    """A file that cannot be read is never replaced, but put aside under another name."""
    file, has_any = _file_for(scenario), document.variants or document.policies != BY_THE_RULE
    try:
        load_variants(scenario, document)
    except PedgymError:
        if not has_any:
            return
        names = (file.with_name(f"{file.name}.unread-{k}") for k in count(1))
        file.rename(next(name for name in names if not name.exists()))
    if has_any:
        data = {"version": _VERSION, **variants_data(document, file.parent)}
        write_text(file, json.dumps(data, indent=1) + "\n")
    else:
        file.unlink(missing_ok=True)


def load_variants(scenario: Path, document: Document) -> Document:
    """Raises `PedgymError` if there is a file, but it cannot be read."""
    file = _file_for(scenario)
    if not file.is_file():
        return document
    try:
        data = json.loads(decode(file.read_bytes()))
        if data["version"] != _VERSION:
            raise ValueError(f"it has format version {data['version']}")
        return with_variants(document, data, file.parent)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise PedgymError(f"{file.name} cannot be read ({error}): no variants are shown.") from None


def _spec(spec: str | None, names: Container[str | None], folder: Path) -> str | None:
    """Only what the editor's menus offer, so that opening a file never runs code that it names."""
    if spec is None or spec in names:
        return spec
    path = str(folder.absolute() / spec)
    if file_of(path):  # any other path is read as a trained file
        raise ValueError(f"{spec[:60]!r} is no policy of pedgym's, and no trained file")
    return path


def _file_for(scenario: Path) -> Path:
    return scenario.with_suffix(".variants")
