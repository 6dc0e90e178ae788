"""The agents. Start with `users.py` and `stations.py`; the rest is their bookkeeping."""
