"""What can make a result untrustworthy, said in plain words."""

import numpy as np

from dcaqmc.loop.autocorrelation import autocorrelation_times, correlated_bins
from dcaqmc.loop.final import Final
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import deviations
from dcaqmc.results.state import RunState

_FEWEST_BINS = 8
_CLEAR_OF_ZERO = 5  # errors
_TRANSFORM_ACCURACY = 1e-6
_DRIFT = 2e-2  # more is never kept in single precision


def step_warnings(settings: Settings) -> list[str]:
    model = settings.model
    step, found = model.beta / settings.qmc.slices, []
    if settings.measure.two_particle and (most := settings.qmc.slices // 2) < settings.measure.frequencies:
        found.append(f"{settings.qmc.slices} slices resolve only {most} frequencies, so only those are measured")
    if abs(model.U) * step * max(model.t * step / 0.26, 1 / 2.01) < 1:
        return found
    return found + [
        f"the time step {step:.3g} is too coarse (U t dtau^2 = {abs(model.U) * model.t * step**2:.2g}, U dtau = "
        f"{abs(model.U) * step:.2g}; keep them under 0.25 and 2): its error may pass 10% and is not in the error bars"
    ]


def result_warnings(whole: Final, settings: Settings, state: RunState) -> list[str]:
    final = whole.estimate
    found, drift = [*_sign_warnings(final), *_pole_warnings(whole), *_causality_warnings(final, settings)], state.drift
    if settings.model.U:
        found += _correlation_warnings(final, settings, state)
    if drift > _DRIFT:
        found.append(f"G drifted by {drift:.1g} between refreshes, even in double precision; take a finer time step")
    return found


def _sign_warnings(final: Estimate) -> list[str]:
    sign, error = final["sign"], final.error("sign")
    if sign > 0.05 and error < 0.05 * sign:
        return []
    return [
        f"the average sign, {sign:.3f} +- {error:.3f}, is too small to trust these results and their errors; "
        "they need many more sweeps, a higher temperature or a smaller cluster"
    ]


def _pole_warnings(final: Final) -> list[str]:
    clearance = float((np.abs(final.estimate["g_omega"]) / (np.abs(final.errors("g_omega")[0]) + 1e-300)).min())
    if clearance > _CLEAR_OF_ZERO:
        return []
    return [
        f"G(K, i omega) comes within {clearance:.1f} errors of zero, as it may in a gap. Sigma holds 1/G, so there it "
        "may be far larger than its error bar says; raise final_sweeps"
    ]


def _causality_warnings(final: Estimate, settings: Settings) -> list[str]:
    omega = (2 * np.arange(final["sigma"].shape[1]) + 1) * np.pi / settings.model.beta
    excess = final["sigma"].imag - 3 * final.error("sigma").imag
    # Σ is a difference of 1/𝒢 and 1/G, so it has their rounding and that of the transforms, which grows with ω.
    excess = excess - _TRANSFORM_ACCURACY / np.abs(final["g_omega"]) ** 2 / omega
    if excess.max() <= 0:
        return []
    frequency = np.unravel_index(excess.argmax(), excess.shape)[1]
    return [
        f"the self-energy is not causal: Im Sigma reaches {final['sigma'].imag[:, frequency].max():.2g} at "
        f"frequency {frequency}; take a finer time step or more sweeps"
    ]


def _correlation_warnings(final: Estimate, settings: Settings, state: RunState) -> list[str]:
    times, count, found = autocorrelation_times(final.bins, state.parts, state.recall), len(final.binned.signs), []
    window = correlated_bins(final.bins, state.parts)
    slowest, length = max(times.values(), default=0), final.sweeps / count / state.parts * window
    if count < _FEWEST_BINS:
        found.append(
            f"errors from only {count} bins are themselves very uncertain; start again with more bins or sweeps"
        )
    series = deviations(final.samples["double_occupancy"])
    neighbours = series[window:] @ series[:-window] / (series @ series + 1e-300)
    if len(state.chains) < count and (length < 8 * slowest or neighbours > 3.5 / np.sqrt(count)):
        found.append(
            f"the bins are correlated ({length:.3g} sweeps each, autocorrelation time at least {slowest:.2g}), so "
            "the errors are too small; raise final_sweeps or lower bins"
        )
    if settings.qmc.warmup < 5 * slowest:
        found.append(
            f"the warm-up of {settings.qmc.warmup} sweeps is too short for an autocorrelation time of "
            f"{slowest:.2g}; raise warmup to {10 * slowest:.0f} or more"
        )
    return found
