"""Random numbers that depend on what they are for, not on when or where they are drawn.

Any actor can draw the number for (seed, purpose, keys) and gets the same one, so results do not
depend on the deployment. The mixer is SplitMix64's finaliser.
"""

import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hetnet._common.arrays import Floats, Ints

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def bits(seed: int, purpose: str, *keys: ArrayLike) -> NDArray[np.uint64]:
    """64 random bits for each combination of the integer keys, which broadcast."""
    state = _mix(np.array([seed % 2**64], np.uint64) + _GOLDEN)
    for key in (zlib.crc32(purpose.encode()), *keys):
        state = _mix((state ^ np.asarray(key).astype(np.uint64)) + _GOLDEN)
    return state


def uniform(seed: int, purpose: str, *keys: ArrayLike) -> Floats:
    """Uniform on the open interval (0, 1)."""
    return ((bits(seed, purpose, *keys) >> np.uint64(12)) + 0.5) * 2.0**-52


def choice(weights: Floats, seed: int, purpose: str, *keys: ArrayLike) -> Ints:
    """A place in `weights`, each as likely as its weight."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], uniform(seed, purpose, *keys))


def normal(seed: int, purpose: str, *keys: ArrayLike) -> Floats:
    """Standard normal, by the Box-Muller transform."""
    radius = np.sqrt(-2 * np.log(uniform(seed, purpose, *keys, 0)))
    draws: Floats = radius * np.cos(2 * np.pi * uniform(seed, purpose, *keys, 1))
    return draws
