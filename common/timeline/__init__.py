"""Networks that change: the clock, who is where at each step, and what happens to them.

Start with `timeline.py`, which describes a run's changes, and `host.py`, which plays them.
"""
