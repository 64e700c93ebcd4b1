"""The record of the iterations, mixing, and the test for convergence."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.state import LOW_FREQUENCIES, Iteration, RunState
from dcaqmc.tally import count_of

_NOISE_ALLOWANCE = 2.0  # times the r.m.s. difference of two independent iterations


@dataclass
class History:
    """Advances a `RunState` through the loop."""

    state: RunState
    host: Host
    settings: Settings

    def append(self, estimate: Estimate, seconds: float) -> Iteration:
        """Take in an iteration: mix its Σ into the next one's, and decide whether the loop is over."""
        state, loop = self.state, self.settings.loop
        measured = self.host.tamed(estimate["sigma"])
        old, new = state.sigma[:, :LOW_FREQUENCIES], measured[:, :LOW_FREQUENCIES]
        iteration = Iteration(
            mu=estimate.bath.mu,
            density=float(estimate["filling"]),
            density_err=float(estimate.error("filling")),
            sign=float(estimate["sign"]),
            acceptance=count_of(estimate.bins, "accepted") / max(1, count_of(estimate.bins, "proposed")),
            change=float(_size(new - old).max()),
            noise=float(_size(estimate.error("sigma")[:, :LOW_FREQUENCIES]).max() * np.sqrt(2)),
            rho=float(abs((new - old)[:, 0].sum()) / (abs(old[:, 0].sum()) or abs(new[:, 0].sum()) or 1)),
            sigma=new,
            sigma_err=estimate.error("sigma")[:, :LOW_FREQUENCIES],
            seconds=seconds,
        )
        state.history.append(iteration)
        before = state.sigma
        state.sigma = before + loop.mixing * (measured - before)
        if state.is_converged:
            self._average(before)
        elif self._agrees(old, 0):
            state.is_converged = True
        elif self._has_settled(old):
            state.is_converged = True
            self._average(before)
        state.is_iterating = state.sigma_sum is not None if state.is_converged else len(state.history) < loop.iterations
        return iteration

    def _average(self, before: Complex) -> None:
        """Iterations that differ only by noise make a better bath together than the last one alone."""
        state = self.state
        state.sigma_sum = before if state.sigma_sum is None else state.sigma_sum + before
        state.averaged += 1
        if state.averaged == self.settings.loop.average:
            state.sigma, state.sigma_sum = (state.sigma + state.sigma_sum) / state.averaged, None

    def _has_settled(self, sigma_in: Complex) -> bool:
        """Whether Σ came out as it went in, and has not moved over the last third of the iterations either.

        One step alone can hide a slow drift in its noise. A slow loop runs long, so the window grows with it.
        """
        history = self.state.history
        window = max(2, len(history) // 3)
        return (
            len(history) > window
            and self._agrees(sigma_in, _NOISE_ALLOWANCE)
            and self._agrees(history[-1 - window].sigma, _NOISE_ALLOWANCE)
        )

    def _agrees(self, sigma: Complex, allowance: float) -> bool:
        """Whether the last Σ equals `sigma` at every K, and the density the filling, within tolerance and noise."""
        last, filling = self.state.history[-1], self.settings.model.filling
        tolerance, allowance = self.settings.loop.tolerance, allowance * np.sqrt(2)
        if filling and abs(last.density - filling) > tolerance + 1.5 * allowance * last.density_err + 1e-5:
            return False
        limit = tolerance * _size(last.sigma) + allowance * _size(last.sigma_err) + 1e-9
        return bool(np.all(_size(last.sigma - sigma) <= limit))


def _size(values: Complex) -> np.ndarray:
    """The r.m.s. over frequencies, for each K."""
    return np.sqrt((np.abs(values) ** 2).mean(axis=-1))
