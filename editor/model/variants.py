"""Keeping, naming and reopening the variants of a design. Undo takes each of these back."""

from dataclasses import replace
from itertools import count

from pedgym.errors import PedgymError

from .document import Document, Variant

MOST_VARIANTS = 11  # with the design in hand, as many as a GIF can show
LONGEST_NAME = 60
_NOW = "Current design"


def open_variant(document: Document) -> int | None:
    """The variant that is the same as the design in hand."""
    alike = (
        index
        for index, variant in enumerate(document.variants)
        if variant.policies == document.policies and variant.design.runs_as(document)
    )
    return next(alike, None)


def keep(document: Document) -> Document:
    if len(document.variants) >= MOST_VARIANTS:
        raise PedgymError(f"There is room for {MOST_VARIANTS} variants. Delete one first.")
    names = (f"Variant {k}" for k in count(1))
    taken = [variant.name for variant in document.variants]
    name = next(name for name in names if name not in taken) if taken else "Baseline"
    return replace(document, variants=(*document.variants, _as_variant(document, name)))


def overwrite(document: Document, index: int) -> Document:
    return _with(document, index, _as_variant(document, document.variants[index].name))


def rename(document: Document, index: int, name: str) -> Document:
    name, others = " ".join(name.split()), remove(document, index).variants
    if not 0 < len(name) <= LONGEST_NAME:
        raise PedgymError(f"Give the variant a name of 1 to {LONGEST_NAME} characters.")
    if any(other.name == name for other in others):
        raise PedgymError(f'Another variant is called "{name}". Choose another name.')
    return _with(document, index, document.variants[index]._replace(name=name))


def remove(document: Document, index: int) -> Document:
    return _with(document, index)


def make_baseline(document: Document, index: int) -> Document:
    return replace(document, variants=(document.variants[index], *remove(document, index).variants))


def reopen(document: Document, index: int) -> Document:
    variant = document.variants[index]
    return replace(document.with_design(variant.design), policies=variant.policies)


def compared(document: Document, file_name: str) -> list[Variant]:
    """The variants, and after them the design in hand if it is none of them."""
    if open_variant(document) is not None:
        return list(document.variants)
    taken = [variant.name for variant in document.variants]
    names = (_NOW + f" {k}" * (k > 1) for k in count(1))
    name = next(name for name in names if name not in taken) if taken else file_name
    return [*document.variants, _as_variant(document, name)]


def _as_variant(document: Document, name: str) -> Variant:
    return Variant(name, document.design, document.policies)


def _with(document: Document, index: int, *variant: Variant) -> Document:
    old = document.variants
    return replace(document, variants=(*old[:index], *variant, *old[index + 1 :]))
