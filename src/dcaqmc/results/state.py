"""All that a run has done so far. A checkpoint is this and nothing else."""

from dataclasses import dataclass, field
from typing import Protocol

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.results.netcdf import Contents
from dcaqmc.tally import Tally, count_of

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
    distance: float
    distance_noise: float
    sweeps: float
    sigma: Complex
    sigma_err: Complex
    seconds: float


@dataclass(frozen=True)
class Measurement:
    """Bins, and the bath that they were measured in: the mean one, if there were several."""

    bath: Bath
    bins: Tally

    @property
    def sweeps(self) -> int:
        return count_of(self.bins, "sweeps")


@dataclass(frozen=True)
class Visit:
    """The residual of the loop's equations at some unknowns, and the length of the noise in its step."""

    unknowns: Real
    residual: Real
    noise: float


@dataclass(frozen=True)
class FirstFormat:
    """What format 1 keeps in place of baths: they follow from Σ, and from modes of the bath or of Σ."""

    averaged: int
    final: Tally | None
    probes: list[Tally]
    modes: tuple[Real, Complex, Real] | None
    sigma_modes: Complex | None


class SolverState(Protocol):
    def put(self, restart: Contents) -> None:
        """Add what the solver needs to go on."""


@dataclass
class RunState:
    """The loop's part, and then the solver's.

    `bath` is that of the next measurement, and `sigma` the last Σ. `latest` is the last iteration, and `final` holds
    the `parts` measurements that count towards the result; `loop_sweeps` of each bin are not among `final_sweeps`.
    `earlier` is the mean of `earlier_sweeps` of converged iterations that do not count. The mean bath of `final` was
    found from `known_sweeps`, of which `shared_sweeps` are its own. `in_gap` is 1 where the gap sets μ, and −1 once
    that has been ruled out. Once a result `is_written`, none of its sweeps are given up. `probe_effort` multiplies
    the sweeps of the probes, which were taken after `probed_after` iterations.

    `measuring` is the size in sweeps of the measurement under way, which `is_repairing` if it goes beyond
    `final_sweeps` to bring the pool to its fixed point. `two_particle` includes that one; the probes' sums have names
    that begin with `probe_`. `stored` is the part of a file from which the `solver` has yet to read its own.
    """

    sigma: Complex
    bath: Bath
    is_iterating: bool
    is_converged: bool = False
    is_written: bool = False
    is_hurrying: bool = True
    is_probing: bool = False
    is_probed: bool = False
    is_repairing: bool = False
    probe_effort: int = 1
    probed_after: int = 0
    in_gap: int = 0
    reach: float = 0.5
    iterations: int = 0
    history: list[Iteration] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    latest: Measurement | None = None
    probes: list[Measurement] = field(default_factory=list)
    probe_visits: list[Visit] = field(default_factory=list)
    probes_are_paired: bool = True
    final: Measurement | None = None
    parts: int = 0
    repairs: int = 0
    reopenings: int = 0
    loop_sweeps: Integer | None = None
    earlier: Visit | None = None
    earlier_sweeps: int = 0
    known_sweeps: int = 0
    shared_sweeps: int = 0
    first_format: FirstFormat | None = None

    two_particle: Tally | None = None
    measuring: int = 0
    solver: SolverState | None = None
    stored: Contents | None = None

    @property
    def final_sweeps(self) -> int:
        """Those of the final measurement that are done."""
        if self.first_format and self.first_format.final:
            return count_of(self.first_format.final, "sweeps")
        return self.final.sweeps - int(0 if self.loop_sweeps is None else self.loop_sweeps.sum()) if self.final else 0
