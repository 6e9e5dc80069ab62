"""The pipeline of PettingZoo's tutorials: SuperSuit makes a crowd into a VecEnv for stock PPO.

Needs the "examples" extra. Usage: python examples/supersuit_ppo.py [STEPS]
"""

import sys

import supersuit as ss
import torch
from stable_baselines3 import PPO

import pedgym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
torch.set_num_threads(1)  # the network is too small to gain from more

# Leave it unseeded, or all copies play the same episodes. With varied maps or inflow, use
# fixed_agents=True in place of black_death_v3.
env = pedgym.parallel_env("room", reward={"conflict": 0.5}, max_steps=150)
env = ss.pettingzoo_env_to_vec_env_v1(ss.black_death_v3(env))
envs = ss.concat_vec_envs_v1(env, 2, num_cpus=1, base_class="stable_baselines3")
options = {"n_steps": 64, "batch_size": 960, "n_epochs": 2, "learning_rate": 2e-3}
model = PPO("MlpPolicy", envs, gamma=0.95, gae_lambda=0.8, **options).learn(steps)

policies = {"rule": "rule", "PPO": pedgym.from_sb3(model)}
print(pedgym.compare("room", policies, runs=10, seed=1000, steps=400).table())
