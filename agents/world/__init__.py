"""The simulated world around the agents: where users are, what they measure, and what arrives."""
