"""Real-frequency spectra from imaginary-time data: the paper's part 3."""

from dcaqmc.maxent import (
    Continuation,
    FitReport,
    Moments,
    TimeData,
    estimate_moments,
    frequency_grid,
    from_bins,
    from_errors,
    grid_from_moments,
    maximum_entropy,
    read_table,
)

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
