"""The record of the iterations."""

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.loop.accelerator import length
from dcaqmc.loop.bearing import Bearing
from dcaqmc.results.state import LOW_FREQUENCIES, Iteration
from dcaqmc.tally import count_of


def iteration_of(bearing: Bearing, before: Complex, seconds: float) -> Iteration:
    """`before` is the Σ of the iteration before, or of the start."""
    estimate = bearing.estimate
    old, new = before[:, :LOW_FREQUENCIES], bearing.host.tamed(estimate["sigma"])[:, :LOW_FREQUENCIES]
    error = estimate.error("sigma")[:, :LOW_FREQUENCIES]
    return Iteration(
        mu=estimate.bath.mu,
        density=float(estimate["filling"]),
        density_err=float(estimate.error("filling")),
        sign=float(estimate["sign"]),
        acceptance=count_of(estimate.bins, "accepted") / max(1, count_of(estimate.bins, "proposed")),
        change=_size(new - old),
        noise=_size(error) * 2**0.5,
        rho=float(abs((new - old)[:, 0].sum()) / (abs(old[:, 0].sum()) or abs(new[:, 0].sum()) or 1)),
        distance=length(bearing.distance),
        distance_noise=bearing.noise,
        sweeps=estimate.sweeps,
        sigma=new,
        sigma_err=error,
        seconds=seconds,
    )


def _size(values: Complex) -> float:
    """The r.m.s. over frequencies, at the worst K."""
    return float(np.sqrt((np.abs(values) ** 2).mean(axis=-1)).max())
