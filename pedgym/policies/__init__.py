"""Rules, trained networks and users' own code behind one call."""

from importlib import import_module
from typing import Any

from pedgym.policies.base import Policy
from pedgym.policies.seen import Seen

__all__ = ["Policy", "Seen", "load_policy"]


def __getattr__(name: str) -> Any:
    if name == "load_policy":  # its released path
        return import_module("pedgym").load_policy
    raise AttributeError(f"module 'pedgym.policies' has no attribute {name!r}")
