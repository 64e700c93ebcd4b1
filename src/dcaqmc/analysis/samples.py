"""The samples that carry the errors of a result file through an analysis."""

from collections.abc import Callable

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.transfers import group_of
from dcaqmc.loop.dyson import self_energy
from dcaqmc.loop.host import Bath, Host
from dcaqmc.results.bath_scatter import NO_SCATTER, BathScatter
from dcaqmc.results.jackknife import jackknife_error, resampled_ratio
from dcaqmc.results.result import Result


def self_energy_samples(result: Result, host: Host) -> Complex:
    """Σ[sample, K, ω], with the bins grouped as those of the two-particle functions are."""
    weights = result["bin_weight"]
    groups = np.array([group_of(index, len(weights)) for index in range(len(weights))])
    members = (np.unique(groups)[:, None] == groups) * weights
    g_tau = resampled_ratio(np.tensordot(members, result["bin_g_tau"], 1), members @ result["bin_sign"])
    return self_energy(host, Bath(float(result["mu"]), result["bath"]), g_tau, result.settings.loop.spline)


def has_two_particle_probes(result: Result) -> bool:
    signs = "two_particle_probe_sign"
    return "two_particle_probe_weights" in result and signs in result and bool(np.all(result[signs] > 0))


class TwoParticleSamples:
    """Rows along the first axis: the value from all bins, those with each bin left out, and then the probes'."""

    def __init__(self, result: Result) -> None:
        self.result, self._has_probes = result, has_two_particle_probes(result)
        self._first_probe = 1 + len(result["two_particle_sign"])
        self._scatter = NO_SCATTER
        if self._has_probes:
            self._scatter = BathScatter(self._of_probes("weights"), float(self._of_probes("spurious")))

    def with_probes(self, name: str, jackknife: np.ndarray) -> np.ndarray:
        """All the rows of a single-particle quantity, from those of its jackknife."""
        rows = np.broadcast_to(jackknife, (self._first_probe, *jackknife.shape[1:]))
        return np.concatenate([rows, self._of_probes(name)]) if self._has_probes else rows.copy()

    def means(self, name: str, unpack: Callable[[np.ndarray], Complex]) -> Complex:
        """All the rows of a two-particle sum over that of the sign. `unpack` is linear, and takes one bin."""
        sums = np.array([unpack(row) for row in self.result[f"two_particle_{name}"]])
        rows = resampled_ratio(sums, self.result["two_particle_sign"])
        if not self._has_probes:
            return rows
        probes = zip(self._of_probes(name), self._of_probes("sign"), strict=True)
        return np.concatenate([rows, [unpack(row) / sign for row, sign in probes]])

    def to_true_size(self, rows: np.ndarray) -> np.ndarray:
        """Replace the probes' enlarged rows, in place, by ones that differ from the first as the bath's noise does."""
        rows[self._first_probe :] = rows[0] + self._scatter.deviations(rows[self._first_probe :] - rows[0])
        return rows

    def errors(self, values: Real) -> tuple[float, float]:
        """The whole error, and the bath's share, of what has been made from each row of true size."""
        own = jackknife_error(values[: self._first_probe])
        bath = float(self._scatter.error(values[self._first_probe :] - values[0], own))
        return float(np.hypot(own, bath)), bath

    def _of_probes(self, name: str) -> np.ndarray:
        return self.result[f"two_particle_probe_{name}"]
