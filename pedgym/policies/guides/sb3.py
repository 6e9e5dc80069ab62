"""A Stable-Baselines3 model as a guide: one that sets all signs, or one that each sign uses."""

from typing import Any

import numpy as np

from pedgym.engine.state import Array
from pedgym.errors import PolicyError
from pedgym.extras import require
from pedgym.policies.seen import Seen
from pedgym.stepping.signs.table import FEATURES


def is_guide(model: Any) -> bool:
    shape = model.observation_space.shape or ()
    return hasattr(model.action_space, "nvec") or shape[1:] == (len(FEATURES),)


class SB3Guide:
    def __init__(self, model: Any, deterministic: bool, normalizer: Any) -> None:
        self.name, self._network = type(model).__name__, model.policy
        self._is_deterministic, self._normalizer = deterministic, normalizer
        if hasattr(self._network, "lstm_actor"):
            raise PolicyError("a recurrent guide needs an object of your own with decide(seen).")
        self._space, shape = model.observation_space, model.observation_space.shape
        self._is_by_sign = not hasattr(model.action_space, "nvec")
        is_table = self._is_by_sign or (shape and shape[:1] == model.action_space.shape)
        is_table = is_table and shape[-1] == len(FEATURES)
        self.observation = "both" if shape is None else "table" if is_table else "planes"

    def decide(self, seen: Seen) -> Array:
        """By world and sign: the probabilities of the actions, or the best actions."""
        network, (worlds, signs, actions) = self._network, seen.masks.shape
        shown: Any = seen.observations
        if self._is_by_sign:
            shown = shown.reshape(worlds * signs, *shown.shape[2:])
        self._require_fit(shown)
        if self._normalizer is not None:
            shown = self._normalizer.normalize_obs(shown)
        is_masked = hasattr(getattr(network, "action_dist", None), "apply_masking")
        masks = seen.masks.reshape(worlds * signs if self._is_by_sign else worlds, -1)
        options = {"action_masks": masks} if is_masked else {}
        if self._is_deterministic or not hasattr(network, "get_distribution"):
            return network.predict(shown, deterministic=True, **options)[0].reshape(worlds, signs)
        with require("torch", "train").no_grad():
            found = network.get_distribution(network.obs_to_tensor(shown)[0], **options)
        parts = getattr(found, "distributions", None) or found.distribution
        chances = [one.probs.cpu().numpy() for one in ([parts] if self._is_by_sign else parts)]
        return np.stack(chances, axis=1).reshape(worlds, signs, actions)

    def _require_fit(self, shown: Any) -> None:
        keys = shown if isinstance(shown, dict) else [None]
        for space, values in (
            (self._space[k], shown[k]) if k else (self._space, shown) for k in keys
        ):
            if values.shape[1:] != space.shape:
                raise PolicyError(
                    f"this {self.name} was trained on observations of the shape {space.shape}, and "
                    f"here they have {values.shape[1:]}. Use the scenario that it was trained on."
                )
