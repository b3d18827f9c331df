"""SplitMix64 (Steele, Lea and Flood): random bits that are a hash of a counter."""

from numpy import uint64

from pistoncore.compiled.jit import kernel

# What each draw adds to the counter.
STEP = uint64(0x9E3779B97F4A7C15)


@kernel
def scramble(z: uint64) -> uint64:
    """Return the 64 random bits of the counter ``z``."""
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))
