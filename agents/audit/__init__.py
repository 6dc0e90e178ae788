"""The observer: it counts, checks and bounds, and no agent reads anything of it."""
