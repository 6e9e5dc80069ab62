"""A Stable-Baselines3 model as a policy. The user loads it: pedgym never opens its pickles."""

import math
from collections import OrderedDict
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from pedgym.engine.state import MAX_RADIUS, Array
from pedgym.errors import PolicyError
from pedgym.extras import require
from pedgym.policies.seen import Seen
from pedgym.stepping.observation import Format
from pedgym.stepping.signs.control import INTERVALS, PLANES, checked_interval
from pedgym.stepping.signs.table import FEATURE_COUNTS

_SPARE_MEMORIES = 10_000  # kept beyond those in use, for runs that are stepped in turns


def from_sb3(
    model: Any, *, deterministic: bool = False, normalize: Any = None, interval: float | None = None
) -> Any:
    """Turn a trained Stable-Baselines3 or sb3-contrib model into a policy for `compare` and others.

    Args:
        model: The loaded model. The observation's form and radius, and whether it has smoke, are
            read from it. A masked model gets the masks, and a recurrent one a state for each
            pedestrian.
        deterministic: Take the best action, as DQN always does. Otherwise actions are drawn from
            the model's probabilities, by the run's seed.
        normalize: The `VecNormalize` that it was trained with, if the model no longer has it.
        interval: For a guide, the seconds between its decisions. Default: those of the model's
            environment. A loaded model has none, and gets the default of its version.

    A model that was trained on a guidance environment becomes a guide. It runs on any map with no
    more signs and exits than its spaces have room for, and no more cells if it sees planes.
    """
    if not all(hasattr(model, name) for name in ("policy", "predict", "observation_space")):
        raise PolicyError(
            f"from_sb3 takes a loaded model, such as PPO.load(path), and not {model!r:.80}."
        )
    normalize, shape = normalize or model.get_vec_normalize_env(), model.observation_space.shape
    options = product(range(1, MAX_RADIUS + 1), (False, True), (False, True))
    forms = (Format(radius, planes, (), smoke) for radius, planes, smoke in options)
    form = next((form for form in forms if form.shape == shape), None)
    if form is None or not hasattr(model.action_space, "n"):
        return SB3Guide(model, deterministic, normalize, interval)
    if interval is not None:
        raise PolicyError("interval is for guides, and this model steers walkers.")
    policy = SB3Policy(model, deterministic, normalize)
    policy.observation, policy.radius = "planes" if form.planes else "flat", form.radius
    policy.smoke = form.smoke
    return policy


class SB3Policy:
    """What `from_sb3` returns. It follows the model's weights if training goes on."""

    observation: str
    radius: int
    smoke: bool

    def __init__(self, model: Any, deterministic: bool, normalizer: Any) -> None:
        self.name, self._network = type(model).__name__, model.policy
        self._is_deterministic, self._normalizer = deterministic, normalizer
        self._memories: OrderedDict[int, Array] = OrderedDict()  # by key, the latest last
        self._space, self._actions = model.observation_space, model.action_space

    def decide(self, seen: Seen) -> Array:
        """The probabilities of the actions, or the best actions."""
        shape, count = seen.observations.shape[1:], seen.masks.shape[1]
        if shape != self._space.shape:
            raise PolicyError(
                f"this {self.name} was trained on observations of the shape {self._space.shape}, "
                f"and here they have {shape}. Use the scenario that it was trained on."
            )
        if count != self._actions.n:
            raise PolicyError(
                f"this {self.name} was trained with {self._actions.n} actions, and here are "
                f"{count}. Use a scenario with the same moves."
            )
        return self._ask(seen.observations, seen.masks, seen)

    def _ask(self, shown: Any, masks: Array, seen: Seen) -> Array:
        network = self._network
        if self._normalizer is not None:
            shown = self._normalizer.normalize_obs(shown)
        if not hasattr(network, "get_distribution"):
            return network.predict(shown, deterministic=True)[0].reshape(masks.shape[:-1])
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
        chances = np.stack(by_sign, axis=1).reshape(masks.shape)
        return chances.argmax(axis=-1) if self._is_deterministic else chances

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


class SB3Guide(SB3Policy):
    """A model that sets all signs, or is one of them. A smaller map is padded as in training."""

    def __init__(
        self, model: Any, deterministic: bool, normalizer: Any, interval: float | None
    ) -> None:
        super().__init__(model, deterministic, normalizer)
        episodes, choices = None, getattr(self._actions, "nvec", None)
        with suppress(AttributeError, IndexError):  # it has no environment, or one that hides ours
            episodes = model.get_env().get_attr("unwrapped")[0].array_env
        self._signs = None if choices is None else len(choices)  # None: it is one sign
        self._exits = int(getattr(self._actions, "n", 1) if choices is None else choices[0]) - 1
        self._shapes = self._parts(episodes)
        self.observation = "both" if len(self._shapes) > 1 else next(iter(self._shapes))
        self.guidance_version = getattr(episodes, "version", 0)
        if "table" in self._shapes:
            self.guidance_version = FEATURE_COUNTS.index(self._shapes["table"][-1])
        usual = getattr(episodes, "interval", INTERVALS[self.guidance_version])
        self.interval = usual if interval is None else checked_interval(interval)

    def decide(self, seen: Seen) -> Array:
        given, (worlds, signs, choices) = seen.observations, seen.masks.shape
        given = given if isinstance(given, dict) else {self.observation: given}
        if signs > (rows := self._signs or signs) or choices > self._exits + 1:
            raise PolicyError(
                f"this {self.name} has room for {rows} signs and {self._exits} exits, and the map "
                f"has {signs} and {choices - 1}. Train it on a family or a list with such a map."
            )
        masks = np.zeros((worlds, rows, self._exits + 1), bool)
        masks[..., 0], masks[:, :signs, :choices] = True, seen.masks
        parts = {key: self._padded(key, given[key], rows) for key in sorted(self._shapes)}
        shown: Any = parts
        if self._space.shape is not None:  # one part, or both as Gymnasium flattens them
            flat = np.concatenate([part.reshape(worlds, -1) for part in parts.values()], axis=1)
            shown = flat.reshape(-1, *self._space.shape)
        answer = self._ask(shown, masks if self._signs else masks.reshape(worlds * rows, -1), seen)
        # As in the environment, an exit that the map lacks means blank.
        if answer.dtype.kind != "f":
            return (answer * (answer < choices)).reshape(worlds, rows)[:, :signs]
        chances = answer.reshape(masks.shape)[:, :signs]
        chances[..., 0] += chances[..., choices:].sum(axis=-1)
        return chances[..., :choices]

    def _parts(self, episodes: Any) -> dict[str, tuple[int, ...]]:
        """The shapes of the table and the planes that it sees, before any flattening."""
        if self._space.shape is None and set(self._space) == {"table", "planes"}:
            return {key: space.shape for key, space in self._space.items()}
        shape = self._space.shape or ()
        for count in FEATURE_COUNTS:
            table = self._signs or 1, self._exits, count
            if shape in (table, table[1:], (math.prod(table),)):
                return {"table": table}
        if self._signs and len(shape) == 3 and shape[:1] == (len(PLANES),):
            return {"planes": shape}
        parts = getattr(episodes, "parts", {})
        if parts and shape == (sum(map(math.prod, parts.values())),):
            return parts
        raise PolicyError(
            f"this {self.name} has observations of the shape {shape} and the actions "
            f"{self._actions}, which none of pedgym's environments has. If wrappers changed them, "
            "write an object with decide(seen) that does the same. For flattened planes, load the "
            "model with its environment."
        )

    def _padded(self, key: str, values: Array, signs: int) -> Array:
        shape = (signs, *self._shapes[key][1:]) if key == "table" else self._shapes[key]
        if np.greater(values.shape[1:], shape).any():
            raise PolicyError(
                f"this {self.name} was trained on {key} of the shape {shape}, and this map needs "
                f"{values.shape[1:]}. Train it on a family or a list with such a map."
            )
        padded = np.zeros((len(values), *shape), np.float32)
        padded[:, 0] = key == "planes"  # wall
        padded[tuple(map(slice, values.shape))] = values
        return padded
