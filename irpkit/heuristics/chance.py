"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014) in a one-word array."""

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step


def random_state(seed: int) -> Array:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inline
def uniform(rng: Array) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(mixed(rng[0]) >> np.uint64(11)) * 2.0**-53


@inline
def mixed(bits: np.uint64) -> np.uint64:
    """A hash of 64 bits."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def below(rng: Array, count: int) -> int:
    """A whole number in [0, count)."""
    return int(uniform(rng) * count)


@step
def shuffle(rng: Array, items: Array, count: int) -> None:
    """Put the first `count` items in random order."""
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
