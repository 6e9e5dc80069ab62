"""A Stable-Baselines3 model as a policy. The user loads it: pedgym never opens its pickles."""

from collections import OrderedDict
from itertools import product
from typing import Any

import numpy as np

from pedgym.engine.state import MAX_RADIUS, Array
from pedgym.errors import PolicyError
from pedgym.extras import require
from pedgym.policies.seen import Seen
from pedgym.stepping.observation import Format
from pedgym.stepping.signs.table import FEATURES

_SPARE_MEMORIES = 10_000  # kept beyond those in use, for runs that are stepped in turns


def from_sb3(model: Any, *, deterministic: bool = False, normalize: Any = None) -> Any:
    """Turn a trained Stable-Baselines3 or sb3-contrib model into a policy for `compare` and others.

    Args:
        model: The loaded model. The observation's form and radius, and whether it has smoke, are
            read from it. A masked model gets the masks, and a recurrent one a state for each
            pedestrian.
        deterministic: Take the best action, as DQN always does. Otherwise actions are drawn from
            the model's probabilities, by the run's seed.
        normalize: The `VecNormalize` that it was trained with, if the model no longer has it.

    A model that was trained on a guidance environment becomes a guide.
    """
    if not all(hasattr(model, name) for name in ("policy", "predict", "observation_space")):
        raise PolicyError(
            f"from_sb3 takes a loaded model, such as PPO.load(path), and not {model!r:.80}."
        )
    return SB3Policy(model, deterministic, normalize or model.get_vec_normalize_env())


class SB3Policy:
    """What `from_sb3` returns. It follows the model's weights if training goes on."""

    def __init__(self, model: Any, deterministic: bool, normalizer: Any) -> None:
        self.name, self._network = type(model).__name__, model.policy
        self._is_deterministic, self._normalizer = deterministic, normalizer
        self._memories: OrderedDict[int, Array] = OrderedDict()  # by key, the latest last
        self._space, self._actions = model.observation_space, model.action_space
        shape, sets_all_signs = self._space.shape, hasattr(self._actions, "nvec")
        self._is_one_sign = not sets_all_signs and (shape or ())[1:] == (len(FEATURES),)
        if sets_all_signs or self._is_one_sign:
            is_table = shape and shape[:1] == self._actions.shape and shape[-1] == len(FEATURES)
            is_table = is_table or self._is_one_sign
            self.observation = "both" if shape is None else "table" if is_table else "planes"
            return
        options = product(range(1, MAX_RADIUS + 1), (False, True), (False, True))
        forms = (Format(radius, planes, (), smoke) for radius, planes, smoke in options)
        form = next((form for form in forms if form.shape == shape), None)
        if form is None or not hasattr(self._actions, "n"):
            raise PolicyError(
                f"this {self.name} has observations of the shape {shape} and the actions "
                f"{model.action_space}, which none of pedgym's environments has. If wrappers "
                "changed them, write an object with decide(seen) that does the same."
            )
        self.observation, self.radius = "planes" if form.planes else "flat", form.radius
        self.smoke = form.smoke

    def decide(self, seen: Seen) -> Array:
        """The probabilities of the actions, or the best actions."""
        network, shown, masks = self._network, seen.observations, seen.masks
        if self._is_one_sign:
            shown, masks = (part.reshape(-1, *part.shape[2:]) for part in (shown, masks))
        self._require_fit(shown, masks)
        if self._normalizer is not None:
            shown = self._normalizer.normalize_obs(shown)
        if not hasattr(network, "get_distribution"):
            return network.predict(shown, deterministic=True)[0].reshape(seen.masks.shape[:-1])
        was_training = network.training
        network.set_training_mode(False)
        try:
            with require("torch", "train").no_grad():
                tensor = network.obs_to_tensor(shown)[0]
                found = self._distribution(tensor, masks.reshape(len(masks), -1), seen)
        finally:
            network.set_training_mode(was_training)
        parts = getattr(found, "distributions", None) or found.distribution
        by_sign = [one.probs.cpu().numpy() for one in (parts if masks.ndim > 2 else [parts])]
        chances = np.stack(by_sign, axis=1).reshape(seen.masks.shape)
        return chances.argmax(axis=-1) if self._is_deterministic else chances

    def _require_fit(self, shown: Any, masks: Array) -> None:
        is_dict = isinstance(shown, dict)
        pairs = [(self._space[k], shown[k]) for k in shown] if is_dict else [(self._space, shown)]
        for space, values in pairs:
            if values.shape[1:] != space.shape:
                raise PolicyError(
                    f"this {self.name} was trained on observations of the shape {space.shape}, and "
                    f"here they have {values.shape[1:]}. Use the scenario that it was trained on."
                )
        if masks.ndim == 2 and masks.shape[1] != self._actions.n:
            raise PolicyError(
                f"this {self.name} was trained with {self._actions.n} actions, and here are "
                f"{masks.shape[1]}. Use a scenario with the same moves."
            )

    def _distribution(self, observations: Any, masks: Array, seen: Seen) -> Any:
        network = self._network
        if hasattr(network, "lstm_actor"):
            each = len(masks) // len(seen)  # a model for one sign remembers for each
            keys = np.add.outer(seen.keys, np.arange(each)).ravel().tolist()
            return self._remembering(observations, keys, seen.is_first.repeat(each))
        if hasattr(network.action_dist, "apply_masking"):
            return network.get_distribution(observations, action_masks=masks)
        return network.get_distribution(observations)

    def _remembering(self, observations: Any, keys: list[int], is_first: Array) -> Any:
        torch, lstm = require("torch", "train"), self._network.lstm_actor
        blank = np.zeros((2, lstm.num_layers, lstm.hidden_size), np.float32)
        kept = [self._memories.pop(key, blank) for key in keys]
        before = torch.as_tensor(np.stack(kept, axis=2), device=observations.device)
        starts = torch.as_tensor(is_first, dtype=torch.float32, device=observations.device)
        found, after = self._network.get_distribution(observations, tuple(before), starts)
        by_row = np.moveaxis(torch.stack(after).cpu().numpy(), 2, 0)
        self._memories.update(zip(keys, map(np.copy, by_row), strict=True))
        while len(self._memories) > 2 * len(keys) + _SPARE_MEMORIES:
            self._memories.popitem(last=False)
        return found
