"""MAPPO in TorchRL: two groups learn to cross, with one reward for all and a central critic.

Needs the "examples" extra. Usage: python examples/torchrl_mappo.py [STEPS]
"""

import sys

import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000  # of the world
torch.set_num_threads(1)  # the networks are too small to gain from more
torch.manual_seed(0)

crossing = {
    "version": 1,
    "name": "crossing",
    "map": ["Aaa....bbB"] * 3,
    "groups": [{"count": 4, "start": "a", "exits": "B"}, {"count": 4, "start": "b", "exits": "A"}],
    "max_steps": 60,
}
# Every agent is paid until the last is out, so nobody gains by loitering.
crowd = pedgym.parallel_env(crossing, reward="common", fixed_agents=True, state_goals=True)
env = PettingZooWrapper(crowd, use_mask=True, done_on_any=False, return_state=True, seed=0)

inputs, actions = crowd.observation_space("ped_0").shape[0], int(crowd.action_space("ped_0").n)
network = MLP(inputs, actions, num_cells=[64])
actor = ProbabilisticActor(
    TensorDictModule(network, [("ped", "observation")], [("ped", "logits")]),
    in_keys={"logits": ("ped", "logits"), "mask": ("ped", "action_mask")},
    out_keys=[("ped", "action")],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
)


class Critic(torch.nn.Module):
    """It sees the whole map, and gives all agents the same value."""

    def __init__(self):
        super().__init__()
        self.value = MLP(crowd.state_space.sample().size, 1, num_cells=[64])

    def forward(self, state):
        value = self.value(state.flatten(-3)).unsqueeze(-2)
        return value.expand(*value.shape[:-2], len(crowd.possible_agents), 1)


critic = TensorDictModule(Critic(), ["state"], [("ped", "state_value")])
loss = ClipPPOLoss(actor, critic, normalize_advantage=True, normalize_advantage_exclude_dims=(1,))
names = {"value": "state_value", "sample_log_prob": "action_log_prob"}
names |= {name: name for name in ("action", "reward", "done", "terminated")}
loss.set_keys(**{role: ("ped", name) for role, name in names.items()})
loss.make_value_estimator(gamma=0.95, lmbda=0.7)
optimiser = torch.optim.Adam(loss.parameters(), 3e-3)

for batch in Collector(env, actor, frames_per_batch=200, total_frames=steps):
    with torch.no_grad():
        loss.value_estimator(batch, params=loss.critic_network_params)
    for _ in range(6):
        parts = loss(batch)
        optimiser.zero_grad()
        (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
        optimiser.step()


class Trained:
    def decide(self, seen):
        logits = network(torch.as_tensor(seen.observations))
        return logits.masked_fill(~torch.as_tensor(seen.masks), -torch.inf).softmax(1)


policies = {"rule": "rule", "keep-right": "keep-right", "MAPPO": Trained()}
print(pedgym.compare(crossing, policies, runs=20, seed=1000).table())
