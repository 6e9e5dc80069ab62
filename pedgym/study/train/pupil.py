"""A network that learns to predict a teacher's moves."""

import numpy as np

from pedgym.engine.state import Array
from pedgym.extras import require
from pedgym.policies.network import Network
from pedgym.study.train.settings import Settings

require("torch", "train")

import torch  # noqa: E402
from torch import nn  # noqa: E402

_FORBIDDEN = -1e4  # the score of a move that is not allowed


class Pupil:
    """Keeps the latest examples, and lowers its cross-entropy on them."""

    def __init__(self, inputs: int, outputs: int, settings: Settings, seed: int) -> None:
        torch.set_num_threads(1)  # more would change the order of its sums
        torch.manual_seed(seed)
        self._settings, self._count = settings, 0
        sizes = [inputs, *settings.layers, outputs]
        self._layers = [nn.Linear(*pair) for pair in zip(sizes, sizes[1:], strict=False)]
        self._model = nn.Sequential(*[one for k in self._layers for one in (k, nn.ReLU())][:-1])
        self._optimiser = torch.optim.AdamW(self._model.parameters(), fused=True)
        self._inputs = torch.empty((settings.memory, inputs), dtype=torch.float16)
        self._masks = torch.empty((settings.memory, outputs), dtype=torch.bool)
        self._outputs = torch.empty(settings.memory, dtype=torch.int64)
        self._was_seen = np.zeros(inputs, bool)

    def remember(self, inputs: Array, masks: Array, outputs: Array) -> None:
        rows = torch.arange(self._count, self._count + len(inputs)) % self._settings.memory
        self._inputs[rows] = torch.from_numpy(inputs).half()
        self._masks[rows], self._outputs[rows] = torch.from_numpy(masks), torch.from_numpy(outputs)
        self._count += len(inputs)
        self._was_seen |= inputs.any(axis=0)

    def practise(self, examples: int, remaining: float) -> float:
        """On about that many examples, with that share of the training still to come."""
        settings, total = self._settings, 0.0
        self._optimiser.param_groups[0]["lr"] = settings.learning_rate * remaining
        for _ in range(batches := -(-examples // settings.minibatch)):
            rows = torch.randint(min(self._count, settings.memory), (settings.minibatch,))
            scores = self._model(self._inputs.index_select(0, rows).float())
            scores = scores.masked_fill(~self._masks[rows], _FORBIDDEN)
            loss = nn.functional.cross_entropy(scores, self._outputs[rows])
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
            total += loss.item()
        return total / batches

    def network(self) -> Network:
        """A copy, made more decided: the teacher's lesser choices are mostly for what it alone sees."""
        weights = [layer.weight.detach().numpy().T.copy() for layer in self._layers]
        biases = [layer.bias.detach().numpy().copy() for layer in self._layers]
        weights[0][~self._was_seen] = 0  # they are still random: noise in another scenario
        weights[-1] /= self._settings.temperature
        biases[-1] /= self._settings.temperature
        return Network(tuple(weights), tuple(biases))
