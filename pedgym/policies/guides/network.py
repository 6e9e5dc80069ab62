"""The small network by which a trained guide corrects the estimates of `quickest`."""

from typing import NamedTuple

import numpy as np

from pedgym.engine.draws import larger, portable_exp
from pedgym.engine.state import Array, Floats
from pedgym.jit import inline

# What it gives for a sign and an exit: a toll, and factors on the walk and on the flow.
TOLL, WALK_FACTOR, FLOW_FACTOR = range(OUTPUTS := 3)
TOLL_SECONDS = 10.0  # for an output of 1


class GuideNetwork(NamedTuple):
    """One hidden layer, with a ReLU. It reads a row of the table, and so fits any building."""

    hidden: Floats = np.zeros((0, 1))  # by unit: weights, then the bias
    output: Floats = np.zeros((0, OUTPUTS))  # by unit


@inline
def run_network(network: GuideNetwork, row: Array, outputs: Floats) -> None:
    inputs = network.hidden.shape[1] - 1
    for k in range(OUTPUTS):
        outputs[k] = 0
    for unit in range(len(network.hidden)):
        level = network.hidden[unit, inputs]
        for k in range(inputs):
            level += network.hidden[unit, k] * row[k]
        for k in range(OUTPUTS):
            outputs[k] += larger(level, 0.0) * network.output[unit, k]


@inline
def factor(output: float) -> float:
    return portable_exp(min(larger(output, -3.0), 3.0)) if output else 1.0
