"""Masked PPO from sb3-contrib trains one policy for a whole crowd, which then meets the rule.

Needs the "train" extra. Usage: python examples/sb3_masked.py [STEPS]
"""

import sys

import torch
from sb3_contrib import MaskablePPO

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
torch.set_num_threads(1)  # the network is too small to gain from more

envs = pedgym.sb3_vec_env("room", worlds=4, reward={"conflict": 0.5})
options = {"n_steps": 32, "batch_size": 960, "n_epochs": 2, "learning_rate": 2e-3}
model = MaskablePPO("MlpPolicy", envs, gamma=0.95, gae_lambda=0.8, seed=0, **options).learn(steps)

policies = {"rule": "rule", "masked PPO": pedgym.from_sb3(model)}
print(pedgym.compare("room", policies, runs=10, seed=1000, steps=400).table())
