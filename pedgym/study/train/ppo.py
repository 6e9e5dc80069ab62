"""sb3-contrib's masked PPO, fed with our own rollouts."""

from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from pedgym.engine.state import Array
from pedgym.extras import require
from pedgym.policies.base import drawn
from pedgym.policies.network import Network
from pedgym.study.train.rollouts import Samples
from pedgym.study.train.settings import Settings

require("sb3_contrib", "train")

import torch  # noqa: E402
from sb3_contrib import MaskablePPO  # noqa: E402
from sb3_contrib.common.maskable.buffers import MaskableRolloutBufferSamples  # noqa: E402
from stable_baselines3.common.logger import Logger  # noqa: E402
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp  # noqa: E402


class ActorCritic:
    """An actor and a critic, and their update."""

    def __init__(self, inputs: int, outputs: int, settings: Settings, seed: int) -> None:
        # More threads gain little on so small a network, and change the order of its sums.
        torch.set_num_threads(1)
        torch.distributions.Distribution.set_default_validate_args(False)
        self._settings, self._remaining = settings, 1.0
        self._was_seen = np.zeros(inputs, bool)
        self.model = MaskablePPO(
            "MlpPolicy",
            _Spaces(inputs, outputs),
            learning_rate=lambda _: settings.learning_rate * self._remaining,
            batch_size=settings.minibatch,
            n_epochs=settings.epochs,
            policy_kwargs={
                "net_arch": [],
                "features_extractor_class": _SharedLayers,
                "features_extractor_kwargs": {"layers": settings.layers},
                "optimizer_kwargs": {"eps": 1e-5, "fused": True},
            },
            seed=seed,
            device="cpu",
        )
        self.model.set_logger(Logger(None, []))
        self._random, self._both = (
            np.random.default_rng(seed),
            self._copy("action_net", "value_net"),
        )

    def act(self, inputs: Array, masks: Array) -> tuple[Array, Array, Array]:
        """As `rollouts.Actor`. On so few rows, our own kernel is several times as fast as torch."""
        found = self._both.outputs(inputs).T.copy()  # NumPy is slow along a short last axis
        scores = np.where(masks.T, found[:-1], -np.inf)
        odds = np.exp(scores - scores.max(axis=0))
        chances = odds / odds.sum(axis=0)
        outputs = drawn(chances.T, self._random.random(chances.shape[1]))
        return outputs, np.log(chances[outputs, np.arange(len(outputs))]), found[-1]

    def update(self, samples: Samples, remaining: float) -> None:
        """Learn from a rollout, with that share of the training still to come."""
        self._was_seen |= samples.inputs.any(axis=0)
        self._remaining, self.model.ent_coef = remaining, self._settings.entropy * remaining
        self.model.rollout_buffer = _Minibatches(samples)  # type: ignore[assignment]
        self.model.train()
        self._both = self._copy("action_net", "value_net")

    def network(self) -> Network:
        """A copy of the actor."""
        actor = self._copy("action_net")
        # An input that was always zero still has its random weights: noise in another scenario.
        actor.weights[0][~self._was_seen] = 0
        return actor

    def _copy(self, *heads: str) -> Network:
        """The hidden layers, and those heads side by side."""
        policy: Any = self.model.policy
        layers = [[layer] for layer in policy.features_extractor.layers[::2]]
        layers.append([getattr(policy, head) for head in heads])
        with torch.no_grad():
            return Network(
                tuple(torch.cat([k.weight for k in parts]).numpy().T.copy() for parts in layers),
                tuple(torch.cat([k.bias for k in parts]).numpy() for parts in layers),
            )


class _SharedLayers(BaseFeaturesExtractor):
    """The hidden layers. Sharing them between actor and critic halves the work."""

    def __init__(self, space: gymnasium.spaces.Box, layers: tuple[int, ...]) -> None:
        super().__init__(space, layers[-1])
        self.layers = torch.nn.Sequential(*create_mlp(space.shape[0], 0, list(layers)))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.layers(inputs)


class _Spaces(gymnasium.Env):
    """Tells PPO the network's shape. It is never stepped."""

    def __init__(self, inputs: int, outputs: int) -> None:
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (inputs,), np.float32)
        self.action_space = gymnasium.spaces.Discrete(outputs)


class _Minibatches:
    """What `MaskablePPO.train` asks of a rollout buffer."""

    def __init__(self, samples: Samples) -> None:
        self.values, self.returns = samples.values, samples.returns
        self._columns = [torch.from_numpy(column) for column in samples]

    def get(self, size: int) -> Iterator[MaskableRolloutBufferSamples]:
        count = len(self.values)
        for rows in torch.randperm(count).tensor_split(max(count // size, 1)):
            yield MaskableRolloutBufferSamples(*(c.index_select(0, rows) for c in self._columns))
