"""Random streams. NumPy's SeedSequence hashes its input, so neighbouring seeds and labels share nothing."""

import zlib

import numpy as np

from dcaqmc.solvers.seam import Solver

CHAINS, DISORDER = 0, 1


def seeds_of(solver: Solver, purpose: int, *counters: int) -> np.random.SeedSequence:
    """The points of a scan share a seed but must not share their noise, so β and the time step go in too."""
    point = zlib.crc32(repr(solver.model.beta).encode()), solver.time_steps
    return np.random.SeedSequence(solver.settings.qmc.seed, spawn_key=(*point, purpose, *counters))
