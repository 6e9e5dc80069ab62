"""Recurrent PPO from sb3-contrib trains one pedestrian in a crowd, which then meets the rule.

Needs the "train" extra. Usage: python examples/sb3_recurrent.py [STEPS]
"""

import sys

import torch
from sb3_contrib import RecurrentPPO

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
torch.set_num_threads(1)  # the network is too small to gain from more

# With one learner in each world no row idles, so each memory starts at its pedestrian's first step.
envs = pedgym.sb3_vec_env("room", worlds=32, learners=1, max_steps=200)
options = {"n_steps": 32, "batch_size": 256, "n_epochs": 2, "learning_rate": 3e-3, "gamma": 0.9}
small = {"lstm_hidden_size": 32, "net_arch": [32]}
model = RecurrentPPO("MlpLstmPolicy", envs, policy_kwargs=small, seed=0, **options).learn(steps)

policies = {"rule": "rule", "recurrent PPO": pedgym.from_sb3(model)}
print(pedgym.compare("room", policies, learners=1, runs=10, seed=1000, steps=400).table())
