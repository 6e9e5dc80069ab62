"""PPO in one file. A pedestrian learns on generated maps, and is tested on maps it never saw.

Needs torch. Usage: python examples/ppo_generated.py [STEPS]
"""

import sys

import gymnasium as gym
import torch
from torch import nn

import pedgym

WORLDS, HORIZON, GAMMA, LAMBDA = 256, 16, 0.95, 0.8
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
torch.set_num_threads(1)  # the network is too small to gain from more
torch.manual_seed(0)

envs = gym.make_vec("PedCA-Evacuation-v0", WORLDS, scenario="generated", max_steps=200)
inputs, actions = envs.single_observation_space.shape[0], int(envs.single_action_space.n)
network = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, actions + 1))
optimiser = torch.optim.Adam(network.parameters(), 3e-3)


def judge(observations, masks):
    """The distribution over the allowed actions, and the value."""
    outputs = network(torch.as_tensor(observations))
    logits = outputs[:, :-1].masked_fill(torch.as_tensor(masks) == 0, -1e9)
    return torch.distributions.Categorical(logits=logits), outputs[:, -1]


observations, info = envs.reset(seed=0)
is_over = torch.zeros(WORLDS, dtype=torch.bool)
for _ in range(-(-steps // (WORLDS * HORIZON))):
    rows = []
    with torch.no_grad():
        for _ in range(HORIZON):
            # The step after an episode's end only starts the next, so there is nothing to learn.
            before = observations, info["action_mask"], ~is_over
            choice, value = judge(*before[:2])
            action = choice.sample()
            observations, reward, left, cut_off, info = envs.step(action.numpy())
            is_over = torch.as_tensor(left | cut_off)
            after = choice.log_prob(action), value, reward.astype("float32"), ~left
            rows.append([torch.as_tensor(item) for item in (*before, action, *after)])
        seen, masks, counts, taken, log_chances, values, rewards, stays = map(
            torch.stack, zip(*rows, strict=True)
        )
        gains, ahead = torch.zeros_like(values), judge(observations, info["action_mask"])[1]
        for t in reversed(range(HORIZON)):
            gains[t] = (rewards[t] + GAMMA * stays[t] * ahead - values[t]) * counts[t]
            ahead = values[t] + LAMBDA * gains[t]

    columns = [one[counts] for one in (seen, masks, taken, log_chances, gains, gains + values)]
    for picked in torch.randperm(int(counts.sum())).tensor_split(8):
        seen, masks, taken, log_chances, gains, returns = (one[picked] for one in columns)
        choice, value = judge(seen, masks)
        ratio = (choice.log_prob(taken) - log_chances).exp()
        gains = (gains - gains.mean()) / (gains.std() + 1e-8)
        objective = torch.min(ratio * gains, ratio.clamp(0.8, 1.2) * gains)
        loss = 0.5 * (value - returns) ** 2 - objective - 0.01 * choice.entropy()
        optimiser.zero_grad()
        loss.mean().backward()
        optimiser.step()


class Trained:
    def decide(self, seen):
        return judge(seen.observations, seen.masks)[0].probs


maps, policies = ["generated-test-0", "generated-test-1"], {"rule": "rule", "PPO": Trained()}
print(pedgym.compare(maps, policies, learners=1, runs=20, seed=1000, steps=600).table())
