"""Stable-Baselines3's PPO learns to set the signs of PedCA-Guidance-v1, and meets other guides.

Needs the "train" extra. Usage: python examples/sb3_guide.py [STEPS [SEED]]
"""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 24_000
seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
torch.set_num_threads(1)  # the network is too small to gain from more

envs = DummyVecEnv([lambda: gym.make("PedCA-Guidance-v1")] * 8)
envs = VecNormalize(envs, norm_obs=False, gamma=0.95)
options = {"n_steps": 128, "batch_size": 256, "n_epochs": 4, "learning_rate": 1e-3, "gamma": 0.95}
model = PPO("MlpPolicy", envs, seed=seed, **options).learn(steps)

guides = {"none": "none", "quickest": "quickest", "PPO": pedgym.from_sb3(model, deterministic=True)}
print(pedgym.compare("gallery", guides=guides, runs=20, seed=1000).table())
