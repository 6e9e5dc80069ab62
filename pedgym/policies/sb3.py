"""A Stable-Baselines3 model as a policy. The user loads it: pedgym never opens its pickles."""

from collections import OrderedDict
from itertools import product
from typing import Any

import numpy as np

from pedgym.engine.state import MAX_RADIUS, Array
from pedgym.errors import PolicyError
from pedgym.extras import require
from pedgym.policies.guides.sb3 import SB3Guide, is_guide
from pedgym.policies.seen import Seen
from pedgym.stepping.observation import Format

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
    normalizer = normalize or model.get_vec_normalize_env()
    if is_guide(model):
        return SB3Guide(model, deterministic, normalizer)
    return SB3Walker(model, deterministic, normalizer)


class SB3Walker:
    """What `from_sb3` returns. It follows the model's weights if training goes on."""

    def __init__(self, model: Any, deterministic: bool, normalizer: Any) -> None:
        self.name, self._network = type(model).__name__, model.policy
        self._is_deterministic, self._normalizer = deterministic, normalizer
        self._memories: OrderedDict[int, Array] = OrderedDict()  # by key, the latest last
        self._actions = getattr(model.action_space, "n", None)
        shape = model.observation_space.shape
        options = product(range(1, MAX_RADIUS + 1), (False, True), (False, True))
        forms = (Format(radius, planes, (), smoke) for radius, planes, smoke in options)
        form = next((form for form in forms if form.shape == shape), None)
        if form is None or self._actions is None:
            raise PolicyError(
                f"this {self.name} has observations of the shape {shape} and the actions "
                f"{model.action_space}, which none of pedgym's environments has. If wrappers "
                "changed them, write an object with decide(seen) that does the same."
            )
        self.observation, self.radius = "planes" if form.planes else "flat", form.radius
        self.smoke = form.smoke

    def decide(self, seen: Seen) -> Array:
        """The probabilities of the actions, or the best actions."""
        if seen.masks.shape[1] != self._actions:
            raise PolicyError(
                f"this {self.name} was trained with {self._actions} actions, and here are "
                f"{seen.masks.shape[1]}. Use a scenario with the same moves."
            )
        network, observations = self._network, seen.observations
        if self._normalizer is not None:
            observations = self._normalizer.normalize_obs(observations)
        if not hasattr(network, "get_distribution"):
            return network.predict(observations, deterministic=True)[0]
        was_training = network.training
        network.set_training_mode(False)
        try:
            with require("torch", "train").no_grad():
                found = self._distribution(network.obs_to_tensor(observations)[0], seen)
        finally:
            network.set_training_mode(was_training)
        chances = found.distribution.probs.cpu().numpy()
        return chances.argmax(axis=1) if self._is_deterministic else chances

    def _distribution(self, observations: Any, seen: Seen) -> Any:
        network = self._network
        if hasattr(network, "lstm_actor"):
            return self._remembering(observations, seen)
        if hasattr(network.action_dist, "apply_masking"):
            return network.get_distribution(observations, action_masks=seen.masks)
        return network.get_distribution(observations)

    def _remembering(self, observations: Any, seen: Seen) -> Any:
        torch, lstm, keys = require("torch", "train"), self._network.lstm_actor, seen.keys.tolist()
        blank = np.zeros((2, lstm.num_layers, lstm.hidden_size), np.float32)
        kept = [self._memories.pop(key, blank) for key in keys]
        before = torch.as_tensor(np.stack(kept, axis=2), device=observations.device)
        starts = torch.as_tensor(seen.is_first, dtype=torch.float32, device=observations.device)
        found, after = self._network.get_distribution(observations, tuple(before), starts)
        by_row = np.moveaxis(torch.stack(after).cpu().numpy(), 2, 0)
        self._memories.update(zip(keys, map(np.copy, by_row), strict=True))
        while len(self._memories) > 2 * len(keys) + _SPARE_MEMORIES:
            self._memories.popitem(last=False)
        return found
