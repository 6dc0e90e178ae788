"""The simulated world around the agents, and the observer that checks them."""
