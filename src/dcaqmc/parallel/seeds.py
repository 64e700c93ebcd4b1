"""Random streams. NumPy's SeedSequence hashes its input, so neighbouring seeds and labels share nothing."""

import zlib

import numpy as np

from dcaqmc.parameters.settings import Settings

CHAINS, DISORDER = 0, 1


def seeds_of(settings: Settings, purpose: int, *counters: int) -> np.random.SeedSequence:
    """The points of a scan share a seed but must not share their noise, so β and the slices go in too."""
    point = zlib.crc32(repr(settings.model.beta).encode()), settings.qmc.slices
    return np.random.SeedSequence(settings.qmc.seed, spawn_key=(*point, purpose, *counters))
