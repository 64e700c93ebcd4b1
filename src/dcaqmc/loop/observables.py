"""Everything that a measurement gives, with jackknife samples."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.bath import Bath
from dcaqmc.errors import DcaError
from dcaqmc.loop.dyson import density_of, self_energy
from dcaqmc.loop.estimator import Binned
from dcaqmc.loop.host import Host
from dcaqmc.loop.one_body import one_body_samples
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import jackknife_error, resampled_ratio
from dcaqmc.tally import DISORDER_SUMS, Tally, count_of, measurements_of, signs_of


class Estimate:
    """`samples[name]` has the value from all the bins, and then the values with each bin left out."""

    def __init__(self, host: Host, settings: Settings, bath: Bath, bins: Tally) -> None:
        _check_sign(bins)
        self.bath, self.bins = bath, bins
        self.binned = binned = Binned(host, bath, bins, settings.qmc.estimator == "improved")
        g_tau, spin, charge = (
            resampled_ratio(sums, binned.signs) for sums in (binned.green, binned.spin, binned.charge)
        )
        disorder = {name: resampled_ratio(bins[name], binned.signs) for name in DISORDER_SUMS if name in bins}
        sigma = self_energy(host, bath, g_tau, settings.loop.spline, disorder.get("reference"))
        density, green = density_of(g_tau), 1 / (1 / bath.green - sigma)
        double_occupancy = (charge - spin)[..., 0].mean(axis=-1) / 4
        if disorder:
            charge -= host.cluster.to_momentum(disorder["disconnected"][..., None])
        else:
            # The density comes from the same estimator as ⟨nn⟩ here, so that their noise cancels.
            charge[:, 0] -= host.cluster.size * resampled_ratio(bins["moments"][:, 0, 2], binned.signs)[:, None] ** 2
        local_energy = host.model.ef * density + host.model.U * double_occupancy + disorder.get("potential", 0)
        one_body = one_body_samples(host, bath, g_tau, green, sigma)
        simpson = simpson_weights(host.grid.slices) * host.grid.step
        self.samples: dict[str, np.ndarray] = {
            "mu": np.full(len(g_tau), bath.mu),
            "density": density,
            "double_occupancy": double_occupancy,
            "energy": one_body["kinetic_energy"] + local_energy,
            "local_moment": spin[..., 0].mean(axis=-1),
            "chi_local": spin.mean(axis=1) @ simpson,
            "sign": resampled_ratio(signs_of(bins), measurements_of(bins)),
            "g_tau": g_tau,
            "g_omega": green,
            "sigma": sigma,
            "spin_tau": spin,
            "charge_tau": charge,
            "chi_spin_cluster": spin @ simpson,
            "chi_charge_cluster": charge @ simpson,
            **one_body,
        }

    @property
    def sweeps(self) -> int:
        return count_of(self.bins, "sweeps")

    def __getitem__(self, name: str) -> np.ndarray:
        return self.samples[name][0]

    def error(self, name: str) -> np.ndarray:
        return jackknife_error(self.samples[name])


def simpson_weights(intervals: int) -> Real:
    """Simpson's rule on [0, β], whose ends are the only cusps. An odd count ends in the three-eighths rule."""
    even = intervals - 3 * (intervals % 2)
    weights = np.zeros(intervals + 1)
    for start in range(0, even, 2):
        weights[start : start + 3] += np.array([1, 4, 1]) / 3
    if even < intervals:
        weights[even:] += np.array([3, 9, 9, 3]) / 8
    return weights


def has_sign(bins: Tally) -> bool:
    """Whether the average sign is positive, even with any one bin left out."""
    signs = signs_of(bins)
    return bool(signs.sum() > max(signs.max(), 0))


def _check_sign(bins: Tally) -> None:
    if not has_sign(bins):
        raise DcaError(
            f"the average sign, {signs_of(bins).sum() / measurements_of(bins).sum():.2g}, cannot be told from zero, "
            "so nothing can be measured. Raise the temperature, take a smaller cluster, or start again with many "
            "more sweeps"
        )
