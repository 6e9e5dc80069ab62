"""Record the planner as a Minari dataset, then replay it in the environment that Minari recovers.

An episode is what one pedestrian sees and does. The planner steers the others too. It is
deterministic, so the copy that steers them and the copy that is recorded make the same plan.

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

scenario = pedgym.load_scenario("crossing-2")
options = {"scenario": scenario, "others": "planner", "radius": 4}
env = minari.DataCollector(gym.make("PedCA-Evacuation-v0", **options))
planner = pedgym.load_policy("planner", env)
for seed in range(episodes):
    observation, _ = env.reset(seed=seed)
    terminated = truncated = False
    while not (terminated or truncated):
        observation, _, terminated, truncated, _ = env.step(planner(observation))
env.create_dataset("pedgym/crossing-planner-v0", algorithm_name="planner")

dataset = minari.load_dataset("pedgym/crossing-planner-v0")
replay = dataset.recover_environment()
facts = dataset.storage.get_episode_metadata(dataset.episode_indices)
for episode, fact in zip(dataset, facts, strict=True):
    observations = [replay.reset(seed=fact["seed"])[0]]
    observations += [replay.step(action)[0] for action in episode.actions]
    np.testing.assert_array_equal(observations, episode.observations)
print(f"Replayed {dataset.total_episodes} episodes with {dataset.total_steps} steps, all the same.")
env.close()
folder.cleanup()
