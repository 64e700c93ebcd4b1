"""All that a run has done so far. A checkpoint is this and nothing else."""

from dataclasses import dataclass, field

from dcaqmc.arrays import Complex, Real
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


@dataclass(frozen=True)
class BathModes:
    """What the leading modes of one iteration's noise add to μ and to 1/𝒢[K, ω]. A probe adds `gains` times that."""

    mu: Real
    inverse_bath: Complex
    gains: Real


@dataclass
class RunState:
    """The steps come in this order: the loop, the final measurement, the probes, and any added final sweeps.

    `measuring` is the size in sweeps of the measurement under way, which belongs to the first step that is not
    complete. `sigma` is the input of the next iteration, and after the loop that of the final measurement: the
    mean of `averaged` iterations. Until that mean is complete, `sigma_sum` holds all of them but `sigma` itself.
    `layouts` counts how often the number of chains has changed, so that new chains get new random streams.
    `two_particle` is on the root alone, and includes the measurement under way; the probes' sums have names that
    begin with `probe_`. `sigma_modes` stands for `modes` in files that keep them as changes of Σ.
    """

    sigma: Complex
    is_iterating: bool
    is_converged: bool = False
    averaged: int = 1
    sigma_sum: Complex | None = None
    history: list[Iteration] = field(default_factory=list)
    final: Tally | None = None
    two_particle: Tally | None = None
    modes: BathModes | None = None
    sigma_modes: Complex | None = None
    probes: list[Tally] = field(default_factory=list)
    chains: list[ChainState] = field(default_factory=list)
    measuring: int = 0
    layouts: int = 0
    drift: float = 0.0
