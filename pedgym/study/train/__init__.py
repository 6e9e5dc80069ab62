"""Training walkers with PPO or by imitation, and guides by an evolution strategy."""

FIRST_TRAINING_SEED = 2**62  # those of validation and of comparisons lie below
