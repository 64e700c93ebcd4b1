"""What can make a result untrustworthy, said in plain words."""

import numpy as np

from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import deviations
from dcaqmc.tally import SERIES, Tally, count_of, measurements_of

_FEWEST_BINS = 8
_CONSTANT = 1e-12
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


def autocorrelation_times(bins: Tally) -> dict[str, float]:
    """τ in sweeps: half the ratio of the bins' variance to what independent measurements would give.

    An estimate cannot exceed half the length of a bin. Series that do not fluctuate are left out.
    """
    if "weights" in bins:  # with disorder the bins scatter for another reason
        return {}
    moments, counts = bins["moments"], measurements_of(bins)
    whole, times = moments.sum(axis=0), {}
    for index, name in enumerate(SERIES[1:], start=1):
        weights = np.zeros(len(SERIES))
        norm = 0 if name == "sign" else 1
        weights[[index, norm]] = 1, -whole[0, index] / whole[0, norm]
        single = weights @ whole @ weights
        if single > _CONSTANT * counts.sum():
            binned = ((moments[:, 0] @ weights) ** 2).sum() * len(counts) / (len(counts) - 1)
            times[name] = float(binned / single / 2 * count_of(bins, "sweeps") / counts.sum())
    return times


def result_warnings(final: Estimate, settings: Settings, chains: int, drift: float) -> list[str]:
    found = [*_sign_warnings(final), *_causality_warnings(final)]
    if settings.model.U:
        found += _correlation_warnings(final, settings, chains)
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


def _causality_warnings(final: Estimate) -> list[str]:
    excess = final["sigma"].imag - 3 * final.error("sigma").imag
    if excess.max() <= 1e-8:
        return []
    frequency = np.unravel_index(excess.argmax(), excess.shape)[1]
    return [
        f"the self-energy is not causal: Im Sigma reaches {final['sigma'].imag[:, frequency].max():.2g} at "
        f"frequency {frequency}; take a finer time step or more sweeps"
    ]


def _correlation_warnings(final: Estimate, settings: Settings, chains: int) -> list[str]:
    times, count, found = autocorrelation_times(final.bins), len(final.binned.signs), []
    slowest, length = max(times.values(), default=0), count_of(final.bins, "sweeps") / count
    if count < _FEWEST_BINS:
        found.append(
            f"errors from only {count} bins are themselves very uncertain; start again with more bins or sweeps"
        )
    series = deviations(final.samples["double_occupancy"])
    neighbours = series[1:] @ series[:-1] / (series @ series + 1e-300)
    if chains < count and (length < 8 * slowest or neighbours > 3.5 / np.sqrt(count)):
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
