"""Real-frequency spectra from imaginary-time data: the paper's part 3."""

from dcaqmc.spectra.data import TimeData, from_bins, from_errors
from dcaqmc.spectra.grid import Moments, frequency_grid, grid_from_moments
from dcaqmc.spectra.maxent import Continuation, maximum_entropy
from dcaqmc.spectra.moments import estimate_moments
from dcaqmc.spectra.report import FitReport
from dcaqmc.spectra.table import read_table

__all__ = [
    "Continuation",
    "FitReport",
    "Moments",
    "TimeData",
    "estimate_moments",
    "frequency_grid",
    "from_bins",
    "from_errors",
    "grid_from_moments",
    "maximum_entropy",
    "read_table",
]
