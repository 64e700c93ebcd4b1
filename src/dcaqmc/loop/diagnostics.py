"""What can make a result untrustworthy, said in plain words. Any of these doubts ends a run with status 3."""

import numpy as np
from scipy.special import stdtrit

from dcaqmc.loop.final import Final
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import jackknife_error
from dcaqmc.results.state import RunState
from dcaqmc.solvers.seam import Solver

_CLEAR_OF_ZERO = 5  # errors
_SMALLEST_SIGN, _NOISIEST_SIGN = 0.05, 0.05  # the second is relative
_TRANSFORM_ACCURACY = 1e-6
_FALSE_ALARMS = 1e-3  # the share of runs with Im Σ = 0 that noise alone makes look acausal


def doubts_about(final: Final, state: RunState, solver: Solver) -> list[str]:
    """Return the reasons why Σ or its errors cannot be trusted, apart from any failure of the loop to converge."""
    estimate = final.estimate
    return [
        *_sign_doubts(estimate),
        *_pole_doubts(final, solver),
        *_causality_doubts(estimate, solver),
        *solver.doubts(estimate.reading, estimate.bins),
        *_probe_doubts(state),
    ]


def _sign_doubts(final: Estimate) -> list[str]:
    sign, error = final["sign"], final.error("sign")
    if sign > _SMALLEST_SIGN and error < _NOISIEST_SIGN * sign:
        return []
    return [
        f"the average sign, {sign:.3f} +- {error:.3f}, is too small to trust these results and their errors; "
        "they need many more sweeps, a higher temperature or a smaller cluster"
    ]


def _pole_doubts(final: Final, solver: Solver) -> list[str]:
    clearances = np.abs(final.estimate["g_omega"]) / (np.abs(final.errors("g_omega")[0]) + 1e-300)
    clearance = float(clearances[solver.blocks.diagonal].min())
    if clearance > _CLEAR_OF_ZERO:
        return []
    return [
        f"G(K, i omega) comes within {clearance:.1f} errors of zero, as it may in a gap. Sigma holds 1/G, so there it "
        "may be far larger than its error bar says; raise final_sweeps"
    ]


def _causality_doubts(final: Estimate, solver: Solver) -> list[str]:
    """Causality keeps every eigenvalue of Im Σ(K, iω) below 0, at each positive frequency."""
    blocks, omega = solver.blocks, solver.grid.omega
    samples = blocks.damping(final.samples["sigma"])
    # Some of many values exceed three errors by chance. So the bound is Student's, for all of them together.
    batches = (len(samples) - 1) // final.correlated_bins
    errors = -stdtrit(max(batches - 1, 1), _FALSE_ALARMS / samples[0].size)
    # Σ is a difference of 1/𝒢 and 1/G, so it has their rounding and that of the transforms, which grows with ω.
    rounding = _TRANSFORM_ACCURACY / np.abs(final["g_omega"][blocks.diagonal]).min(axis=(0, 1)) ** 2 / omega
    excess = samples[0] - errors * jackknife_error(samples) - rounding
    if excess.max() <= 0:
        return []
    worst = np.unravel_index(excess.argmax(), excess.shape)
    if not solver.is_sampled:
        mend = "the approximation fails here"
    else:
        mend = "take a finer time step or more sweeps" if solver.time_steps else "take more sweeps"
    return [f"the self-energy is not causal: Im Sigma reaches {samples[0][worst]:.2g} at frequency {worst[1]}; {mend}"]


def _probe_doubts(state: RunState) -> list[str]:
    if not state.is_probed or state.probes:
        return []
    return [
        "the average sign of a probe cannot be told from zero, so the errors leave out the noise in the bath; "
        "start a new run from this one with more sweeps"
    ]
