"""A user's own function as a policy."""

import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np

from pedgym.engine.state import Array, Floats
from pedgym.envs.actions import checked_action
from pedgym.envs.observation import Format
from pedgym.errors import PolicyError
from pedgym.policies.base import Policy


class OwnPolicy(Policy):
    """Calls `module:callable` with one observation at a time, and expects an action.

    A callable with the attribute `batched = True` gets all observations at once.
    """

    def __init__(self, spec: str, form: Format) -> None:
        super().__init__(form)
        self._spec = spec
        module_name, _, name = spec.partition(":")
        if str(Path.cwd()) not in sys.path:  # the `pedgym` command starts without it
            sys.path.append(str(Path.cwd()))
        try:
            self._function = reduce(getattr, name.split("."), import_module(module_name))
        except (ImportError, AttributeError, SyntaxError) as error:
            raise PolicyError(f'the policy "{spec}" cannot be loaded: {error}.') from error
        if not callable(self._function):
            raise PolicyError(f'the policy "{spec}" is not callable. Name a function.')

    def _act(self, rows: Array) -> Array:
        function: object = self._function
        assert callable(function)
        observations = self.format.to_planes(rows) if self.format.planes else rows
        if getattr(function, "batched", False):
            actions = function(observations)
            if np.shape(actions) != (len(rows),):
                raise PolicyError(
                    f'the policy "{self._spec}" gave the shape {np.shape(actions)} for '
                    f"{len(rows)} observations. Return one action for each."
                )
        else:
            actions = map(function, observations)
        count, whose = len(self.format.moves), f' from "{self._spec}"'
        return np.array([checked_action(action, count, whose) for action in actions], np.int64)

    def _chances(self, rows: Array) -> Floats:
        return np.eye(len(self.format.moves))[self._act(rows)]
