"""All that a run has done so far. A checkpoint is this and nothing else."""

from dataclasses import dataclass, field

from dcaqmc.arrays import Complex
from dcaqmc.tally import ChainState, Tally

LOW_FREQUENCIES = 4


@dataclass(frozen=True)
class Iteration:
    """One line of the log. `sigma` is the measured one, at the lowest frequencies."""

    mu: float
    density: float
    density_err: float
    sign: float
    acceptance: float
    change: float
    noise: float
    rho: float
    sigma: Complex
    sigma_err: Complex
    seconds: float


@dataclass
class RunState:
    """The steps come in this order: the loop, the final measurement, the probes, and any added final sweeps.

    `measuring` is the size in sweeps of the measurement under way, which belongs to the first step that is not
    complete. `sigma` is the input of the next iteration, and after the loop that of the final measurement: the
    mean of `averaged` iterations. `layouts` counts how often the number of chains has changed, so that new chains
    get new random streams. `two_particle` is on the root alone, and includes the measurement under way.
    """

    sigma: Complex
    is_iterating: bool
    is_converged: bool = False
    averaged: int = 1
    history: list[Iteration] = field(default_factory=list)
    final: Tally | None = None
    two_particle: Tally | None = None
    modes: Complex | None = None
    probes: list[Tally] = field(default_factory=list)
    chains: list[ChainState] = field(default_factory=list)
    measuring: int = 0
    layouts: int = 0
    drift: float = 0.0
