"""What a chain needs of a solver. The parts of one solver fit each other, and no others."""

from typing import Any, Protocol

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.solvers.fields.segments import SiteConfiguration
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.team import Team
from dcaqmc.tally import Tally


class Plan(Protocol):
    @property
    def is_single(self) -> bool:
        """Whether sweeps start out in single precision."""

    @property
    def operations(self) -> float:
        """Floating-point operations of a sweep, roughly."""

    @property
    def sweeps_to_grow(self) -> int:
        """How many a fresh chain takes until its matrices have about their usual size."""

    @property
    def segments_every(self) -> int:
        """Sweeps between the measurements of `fields.segments` where the bath needs them; 0 if there can be none."""

    def two_particle_operations(self, window: int) -> float:
        """The same for one two-particle measurement with `window` positive frequencies."""

    def two_particle_every(self, window: int) -> int:
        """Sweeps between those."""

    def longest_stretch(self, ranks: int) -> int:
        """Most sweeps between refreshes."""

    def memory(self, ranks: int) -> float:
        """Bytes on each rank of a block."""


class Meter(Protocol):
    def tally(self, team: Team | None) -> Tally:
        """The sums of the whole team, with `moments` among them. It ends the meter's use."""


class Walker(Protocol):
    @property
    def problem(self) -> Any:
        """The problem that made this walker."""

    def refresh(self) -> float:
        """Rebuild the matrices from the configuration alone. Returns how far they had drifted."""

    def sweep(self, count: int, meter: Any = None) -> dict[str, float]:
        """Returns the seconds that each phase took."""

    def meter(self, pairs: Integer, pattern: Real, left: int) -> Meter:
        """An empty meter for `sweep`, in a bin that has `left` sweeps to go."""

    def counts(self) -> np.ndarray:
        """The running totals that `dcaqmc.tally.COUNTS` names."""

    def configuration(self) -> dict[str, Any]:
        """Copies of the arrays that a `ChainState` holds, by name."""


class Problem(Protocol):
    def walker(
        self, plan: Any, state: ChainState, generator: np.random.BitGenerator, single: bool, team: Team | None
    ) -> Walker: ...


class SiteInBath(Protocol):
    """The problem of a plan that measures segments."""

    @property
    def has_rare_kinks(self) -> bool:
        """Whether this bath needs them."""

    def site_configuration(self, plan: Any, walker: Any) -> SiteConfiguration:
        """The walker's configuration, in order of time."""


class Observer(Protocol):
    """A costly measurement that is made every few sweeps, and keeps its own sums."""

    every: int

    def measure(self, walker: Any, bin_index: int) -> Tally:
        """Add to its own sums. Return any small ones that belong with the other sums of the bin."""

    def settle(self, keep: bool) -> None:
        """Keep or forget what was measured since the last call."""
