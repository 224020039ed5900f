"""Randomness that depends only on the scenario's seed and on what is being decided."""

from hashlib import blake2b

import numpy as np


def derive_seed(seed: int, *keys: object) -> int:
    """A 63-bit seed that is the same in every process.

    >>> derive_seed(0, "call", "17") == derive_seed(0, "call", "17") != derive_seed(1, "call", "17")
    True
    """
    text = "\x1f".join(map(str, (seed, *keys))).encode(errors="backslashreplace")
    return int.from_bytes(blake2b(text, digest_size=8).digest()) >> 1


def chance(seed: int, *keys: object) -> float:
    """One number in [0, 1), without the cost of a generator."""
    return (derive_seed(seed, *keys) >> 10) * 2.0**-53


def generator(seed: int, *keys: object) -> np.random.Generator:
    return np.random.default_rng(derive_seed(seed, *keys))
