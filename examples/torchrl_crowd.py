"""TorchRL's PPO trains a crowd that keeps arriving at both ends of a corridor.

Needs the "examples" extra. Usage: python examples/torchrl_crowd.py [STEPS]
"""

import sys

import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000  # of the world
torch.set_num_threads(1)  # the network is too small to gain from more
torch.manual_seed(0)

corridor = {
    "version": 1,
    "name": "corridor",
    "map": ["Aa......bB"] * 3,
    "groups": [
        {"start": "a", "exits": "B", "heading": "east", "inflow": 0.1},
        {"start": "b", "exits": "A", "heading": "west", "inflow": 0.1},
    ],
    "max_steps": 100,
}
# TorchRL wants the same agents throughout. Each of these takes over one newcomer after another.
crowd = pedgym.parallel_env(corridor, fixed_agents=True, slots=12)
env = PettingZooWrapper(crowd, use_mask=True, done_on_any=False, seed=0)

inputs, actions = crowd.observation_space("ped_0").shape[0], int(crowd.action_space("ped_0").n)
network, observed = MLP(inputs, actions, num_cells=[64]), [("ped", "observation")]
actor = ProbabilisticActor(
    TensorDictModule(network, observed, [("ped", "logits")]),
    in_keys={"logits": ("ped", "logits"), "mask": ("ped", "action_mask")},
    out_keys=[("ped", "action")],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)
critic = TensorDictModule(MLP(inputs, 1, num_cells=[64]), observed, [("ped", "state_value")])
loss = ClipPPOLoss(actor, critic)
names = {"value": "state_value", "sample_log_prob": "action_log_prob"}
names |= {name: name for name in ("action", "reward", "done", "terminated")}
loss.set_keys(**{role: ("ped", name) for role, name in names.items()})
loss.make_value_estimator(gamma=0.9, lmbda=0.8)
optimiser = torch.optim.Adam(loss.parameters(), 3e-3)

for batch in Collector(env, actor, frames_per_batch=100, total_frames=steps):
    with torch.no_grad():
        loss.value_estimator(batch, params=loss.critic_network_params)
    for _ in range(4):
        parts = loss(batch)
        optimiser.zero_grad()
        (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
        optimiser.step()


class Trained:
    def decide(self, seen):
        logits = network(torch.as_tensor(seen.observations))
        return logits.masked_fill(~torch.as_tensor(seen.masks), -torch.inf).softmax(1)


print(pedgym.compare(corridor, {"rule": "rule", "PPO": Trained()}, runs=10, seed=1000).table())
