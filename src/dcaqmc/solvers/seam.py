"""What the rest of the program asks of a solver: it takes 𝒢(K, iω), and returns G, Σ and observables in bins."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.grid import Grid
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.lattice.cluster import Cluster, cluster_of
from dcaqmc.lattice.ordered_blocks import blocks_for
from dcaqmc.lattice.ordered_lattice import check_order
from dcaqmc.lattice.table_band import frequencies_for
from dcaqmc.log import Log
from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.leader import Leader
from dcaqmc.parallel.memory import Use
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.results.state import Measurement, RunState
from dcaqmc.results.store import Store
from dcaqmc.tally import Tally

Purpose = Literal["iteration", "probe", "final"]


@dataclass(frozen=True)
class Runtime:
    """What all the points of a job share."""

    world: Ranks
    alarm: Alarm
    log: Log


@dataclass(frozen=True)
class Binned:
    """Sign-weighted sums [bin, channel, τ], with τ from 0⁺ to β⁻, and the sums of the signs and of 1.

    With disorder the signs have been divided out already, and the weights of the bins stand in for them.
    """

    signs: Real
    measurements: Real
    green: Real
    spin: Real
    charge: Real


@dataclass(frozen=True)
class Reading:
    """What a measurement says of the cluster.

    `samples` are the jackknife's: `g_tau` and `sigma` by channel; `densities` and `double_occupancies` by orbital;
    `spin_tau` and the connected `charge_tau` of whole cells, by K; the `sign`; and the `potential` energy of a cell,
    from the interactions and any disorder.
    """

    binned: Binned
    samples: dict[str, np.ndarray]


@dataclass(frozen=True)
class Pace:
    """Seconds of one chain: for a sweep, for one of the final measurement, and to settle in a bath.

    `first_bath` is what the first bath takes beyond that, and `new_bin` what each bin takes beyond its sweeps.
    """

    sweep: float
    late_sweep: float
    new_bath: float
    first_bath: float
    new_bin: float = 0.0


class Solver(ABC):
    """The solver of one point. Making one costs nothing, so it also answers questions about an input or a result."""

    leader: Leader[Any, Any]
    is_sampled = True
    """One that is not has no noise. It gives each solution as a single bin of one sweep, whose jackknife is 0."""
    fixed_keys: ClassVar[dict[str, Any]] = {}
    """Keys that an input may not set for this solver, with the values that the rest of the program then sees."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.model = settings, settings.model

    # The input, and what it will cost.

    @staticmethod
    def cannot_serve(model: Model) -> str:
        """Why not, if it cannot."""
        return ""

    @staticmethod
    def lacks_two_particle(model: Model) -> str:
        """Why it has no susceptibilities of the lattice, if it has none."""
        return ""

    @staticmethod
    def variants(given: Given, point: dict[str, Any], model: Model) -> dict[str, dict[str, Any]]:
        """The points that an input makes of one, with the solver's defaults, by what each adds to a file's name."""
        return {"": point}

    def check(self, given: Given) -> None:
        """Raise the `given`'s error for what cannot be run."""
        check_order(self.settings, given)
        if self.settings.parallel.block_size > self.largest_block:
            message = f"block_size is more than the {self.largest_block} columns of the solver's matrices; lower it"
            raise given.error(message, "block_size")

    @cached_property
    def cluster(self) -> Cluster:
        return cluster_of(self.settings)

    @property
    def blocks(self) -> Blocks:
        """The channels of 𝒢, G and Σ."""
        return blocks_for(self.settings)

    @property
    def time_steps(self) -> int:
        """Of the solver's error, which falls as the square of their length. 0 if it has no such error."""
        return 0

    @property
    @abstractmethod
    def intervals(self) -> int:
        """Of the even grid on which functions of τ are given."""

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.model.beta, self.intervals, max(frequencies_for(self.settings), self.time_steps))

    @property
    def window(self) -> int:
        """Positive frequencies of the two-particle functions."""
        return self.settings.measure.frequencies

    @property
    @abstractmethod
    def description(self) -> str:
        """For the log, after the value of β."""

    def cautions(self) -> list[str]:
        """Warnings that the input alone calls for."""
        return []

    @abstractmethod
    def memory(self, chains: int) -> list[Use]:
        """What it needs to work, and to hold its sums."""

    @property
    @abstractmethod
    def largest_block(self) -> int:
        """The most ranks that can share one chain."""

    @classmethod
    @abstractmethod
    def paces(cls, points: Sequence[Settings], first_bath: Callable[[Settings], Bath]) -> list[Pace]: ...

    # A run. Every rank joins; then the root leads, and all else is called there alone.

    @abstractmethod
    def join(self, store: Store, runtime: Runtime) -> None:
        """Set the `leader`, through which the root has all ranks work."""

    @abstractmethod
    def attach(self, state: RunState) -> None:
        """Take up the state that is `stored` there, if any, and keep the solver's own in it from now on."""

    @property
    @abstractmethod
    def fewest_sweeps(self) -> int:
        """Of a measurement that fills all its bins."""

    @abstractmethod
    def sample(self, bath: Bath, sweeps: int, purpose: Purpose, bins: int = 0) -> Measurement:
        """Make a measurement, or finish the one that a checkpoint left under way. `bins` fixes their number."""

    @abstractmethod
    def abandon(self) -> None:
        """Give up the measurement that is under way."""

    def cut_short(self, sweeps: int) -> None:
        """Have the measurement that is under way end with what it has, or with `sweeps` if that is more."""
        self.abandon()

    @abstractmethod
    def read(self, measurement: Measurement) -> Reading: ...

    def correlated_bins(self, reading: Reading, bins: Tally) -> int:
        """Return how many neighbouring bins the errors must take together."""
        return 1

    @abstractmethod
    def review(self, reading: Reading, bins: Tally) -> list[str]:
        """Warnings that the result calls for."""

    def doubts(self, reading: Reading, bins: Tally) -> list[str]:
        """Return the reasons why the result's errors cannot be trusted. Any of them ends the run with status 3."""
        return []

    @abstractmethod
    def attributes(self, bins: Tally) -> dict[str, Any]:
        """What the result's file says of how it was made."""

    def account(self, attributes: dict[str, Any]) -> list[str]:
        """What the log says of those."""
        return [
            f"autocorrelation times, in sweeps: {attributes['autocorrelation_times'] or 'none'}",
            f"sweeps in {attributes['precision']} precision; largest drift of G {attributes['drift']:.1e}",
        ]

    @property
    @abstractmethod
    def seconds(self) -> dict[str, float]:
        """Spent in each phase of the work."""

    def closing_lines(self) -> list[str]:
        """The last of the log."""
        return []

    # The analysis of a result.

    def measured_bubble(self, g_omega: Complex, g_tau: Real, bubble: Callable[[Complex], Complex]) -> Real:
        """[..., ω], the sum over K of Re `bubble`(G)[..., K, ω] as the two-particle sums see it, up to ω = ∞."""
        sums = bubble(g_omega).real.sum(axis=-2)
        grid = Grid(self.model.beta, self.intervals, sums.shape[-1])
        return np.concatenate([sums, (grid.even_sum(sums) * grid.beta / 2 - sums.sum(axis=-1))[..., None]], axis=-1)
