"""What the loop asks of a solver."""

from typing import Literal, Protocol

from dcaqmc.bath import Bath
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.state import Measurement

Purpose = Literal["iteration", "probe", "final"]


class Solver(Protocol):
    @property
    def fewest_sweeps(self) -> int:
        """Of a measurement that fills all its bins."""

    def sample(self, bath: Bath, sweeps: int, purpose: Purpose, bins: int = 0) -> Measurement:
        """Make a measurement, or finish the one that a checkpoint left under way. `bins` fixes their number."""

    def estimate(self, measurement: Measurement) -> Estimate: ...
