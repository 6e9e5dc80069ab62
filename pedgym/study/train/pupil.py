"""A network that learns to predict a teacher's moves."""

from itertools import pairwise

import numpy as np

from pedgym.engine.state import Array
from pedgym.extras import require
from pedgym.policies.network import Network
from pedgym.study.train.settings import Settings

require("torch", "train")

import torch  # noqa: E402
from torch import nn  # noqa: E402

_MOST_EXAMPLES, _MOST_INPUTS = 400_000, 150_000_000  # that it remembers
_USES = 4  # of each, on average
_FORBIDDEN = -1e4  # the score of a move that is not allowed
# The teacher's rarer moves are mostly for reasons that the pupil cannot see. So it is sharpened.
_TEMPERATURE = 0.35


class Pupil:
    """Keeps the latest examples, and lowers its cross-entropy on them."""

    def __init__(self, inputs: int, outputs: int, settings: Settings, seed: int) -> None:
        torch.set_num_threads(1)  # more would change the order of its sums
        torch.manual_seed(seed)
        self._settings, self._count = settings, 0
        sizes = [inputs, *settings.layers, outputs]
        self._layers = [nn.Linear(*pair) for pair in pairwise(sizes)]
        self._model = nn.Sequential(*[one for k in self._layers for one in (k, nn.ReLU())][:-1])
        self._optimiser = torch.optim.AdamW(self._model.parameters(), fused=True)
        room = min(_MOST_EXAMPLES, _MOST_INPUTS // inputs)
        self._inputs = torch.empty((room, inputs), dtype=torch.float16)
        self._masks = torch.empty((room, outputs), dtype=torch.bool)
        self._outputs = torch.empty(room, dtype=torch.int64)
        self._was_seen = np.zeros(inputs, bool)

    def update(self, inputs: Array, masks: Array, outputs: Array, remaining: float) -> None:
        """Learn from new examples and old, with that share of the training still to come."""
        rows = torch.arange(self._count, self._count + len(inputs)) % len(self._inputs)
        self._inputs[rows] = torch.from_numpy(inputs).half()
        self._masks[rows], self._outputs[rows] = torch.from_numpy(masks), torch.from_numpy(outputs)
        self._count += len(inputs)
        self._was_seen |= inputs.any(axis=0)
        self._optimiser.param_groups[0]["lr"] = self._settings.learning_rate * remaining
        for _ in range(_USES * len(inputs) // self._settings.minibatch):
            rows = torch.randint(min(self._count, len(self._inputs)), (self._settings.minibatch,))
            scores = self._model(self._inputs.index_select(0, rows).float())
            scores = scores.masked_fill(~self._masks[rows], _FORBIDDEN)
            self._optimiser.zero_grad()
            nn.functional.cross_entropy(scores, self._outputs[rows]).backward()
            self._optimiser.step()

    def network(self) -> Network:
        """A copy, sharpened."""
        weights = [layer.weight.detach().numpy().T.copy() for layer in self._layers]
        biases = [layer.bias.detach().numpy().copy() for layer in self._layers]
        weights[0][~self._was_seen] = 0  # they are still random: noise in another scenario
        weights[-1] /= _TEMPERATURE
        biases[-1] /= _TEMPERATURE
        return Network(tuple(weights), tuple(biases))
