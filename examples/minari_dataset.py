"""Record the rule as a Minari dataset, then replay it in the environment that Minari recovers.

Needs the "examples" extra. Usage: python examples/minari_dataset.py [EPISODES]
"""

import os
import sys
import tempfile

import gymnasium as gym
import minari
import numpy as np

import pedgym

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 20
folder = tempfile.TemporaryDirectory()
os.environ["MINARI_DATASETS_PATH"] = folder.name  # leave this out to keep the dataset

scenario = pedgym.load_scenario("room", {"friction": 0.3})
env = minari.DataCollector(gym.make("PedCA-Evacuation-v0", scenario=scenario))
rule = pedgym.load_policy("rule", env, seed=0)
for seed in range(episodes):
    observation, _ = env.reset(seed=seed)
    terminated = truncated = False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(rule(observation))
env.create_dataset("pedgym/room-rule-v0", algorithm_name="kirchner")

dataset = minari.load_dataset("pedgym/room-rule-v0")
replay = dataset.recover_environment()
facts = dataset.storage.get_episode_metadata(dataset.episode_indices)
for episode, fact in zip(dataset, facts, strict=True):
    observations = [replay.reset(seed=fact["seed"])[0]]
    observations += [replay.step(action)[0] for action in episode.actions]
    np.testing.assert_array_equal(observations, episode.observations)
print(f"Replayed {dataset.total_episodes} episodes with {dataset.total_steps} steps, all the same.")
env.close()
folder.cleanup()
