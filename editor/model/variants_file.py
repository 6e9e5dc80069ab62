"""The file beside a scenario that holds its variants, and the chosen policy and guide."""

from collections.abc import Container
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pedgym.policies.user_code import file_of

from .document import Document, Variant
from .policy_choice import GUIDES, WALKERS, PolicyChoice
from .side_file import SideFile, relative


def variants_data(document: Document, folder: Path | None = None) -> dict[str, Any]:
    def specs(policies: PolicyChoice) -> dict[str, str]:
        return {role: relative(spec, folder) for role, spec in asdict(policies).items() if spec}

    variants = [
        {"name": name, **specs(policies), "scenario": design.to_dict()}
        for name, design, policies in document.variants
    ]
    return specs(document.policies) | ({"variants": variants} if variants else {})


def with_variants(document: Document, data: dict[str, Any], folder: Path) -> Document:
    def policies(part: dict[str, Any]) -> PolicyChoice:
        policy, guide = part.get("policy"), part.get("guide")
        return PolicyChoice(_spec(policy, WALKERS, folder), _spec(guide, GUIDES, folder))

    variants = tuple(
        Variant(str(part["name"]), Document.from_dict(part["scenario"]), policies(part))
        for part in data.get("variants", ())
    )
    return replace(document, policies=policies(data), variants=variants)


def _spec(spec: str | None, names: Container[str | None], folder: Path) -> str | None:
    """Only what the editor's menus offer, so that opening a file never runs code that it names."""
    if spec is None or spec in names:
        return spec
    path = str(folder.absolute() / spec)
    if file_of(path):  # any other path is read as a trained file
        raise ValueError(f"{spec[:60]!r} is no policy of pedgym's, and no trained file")
    return path


VARIANTS = SideFile(".variants", 1, "no variants are shown", variants_data, with_variants)
