"""The agents. `users.py` and `stations.py` read as the steps of a round."""
