"""Training a policy with PPO."""
