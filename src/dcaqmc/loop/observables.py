"""Everything that a measurement gives, with jackknife samples."""

import numpy as np

from dcaqmc.errors import DcaError
from dcaqmc.lattice.ordered_blocks import OrderedBlocks
from dcaqmc.loop.host import Host
from dcaqmc.loop.one_body import one_body_samples
from dcaqmc.results.jackknife import jackknife_error
from dcaqmc.results.state import Measurement
from dcaqmc.solvers.seam import Solver
from dcaqmc.tally import Tally, count_of, has_sign, measurements_of, signs_of


class Estimate:
    """`samples[name]` has the value from all the bins, and then the values with each bin left out.

    The errors of the result take `correlated_bins` neighbouring bins together.
    """

    def __init__(self, host: Host, solver: Solver, measurement: Measurement) -> None:
        self.bath, self.bins = bath, bins = measurement.bath, measurement.bins
        _check_sign(bins)
        self.reading = solver.read(measurement)
        self.correlated_bins = solver.correlated_bins(self.reading, bins)
        cluster, weights = self.reading.samples, host.grid.simpson_weights
        spin, sigma = cluster["spin_tau"], cluster["sigma"]
        if host.is_symmetric and np.allclose(host.symmetric_part(bath.green), bath.green, rtol=1e-9, atol=0):
            # What breaks the symmetry is noise and rounding, which a large Σ would lift far above its error.
            sigma = host.symmetric_part(sigma)
        green = host.blocks.inverse(host.blocks.inverse(bath.green) - sigma)
        if isinstance(blocks := host.blocks, OrderedBlocks) and not blocks.order.is_pairing:
            name = "spin_tau" if blocks.order.spin < 0 else "charge_tau"
            at_order = np.eye(host.cluster.size)[:, [blocks.momentum]] * host.cluster.size
            cluster = cluster | {
                name: cluster[name] - at_order * blocks.amplitude(cluster["g_tau"])[:, None, None] ** 2
            }
        density = cluster["densities"].mean(axis=1)
        one_body = one_body_samples(host, bath, cluster["g_tau"], green, sigma)
        self.samples: dict[str, np.ndarray] = {
            **cluster,
            **one_body,
            "sigma": sigma,
            "mu": np.full(len(green), bath.mu),
            "energy": one_body["kinetic_energy"] + host.model.ef * density + cluster["potential"],
            "density": density,
            "double_occupancy": cluster["double_occupancies"].mean(axis=1),
            "local_moment": spin[..., 0].mean(axis=-1),
            "chi_local": cluster["spin_tau"].mean(axis=1) @ weights,
            "g_omega": green,
            "chi_spin_cluster": cluster["spin_tau"] @ weights,
            "chi_charge_cluster": cluster["charge_tau"] @ weights,
        }

    @property
    def sweeps(self) -> int:
        return count_of(self.bins, "sweeps")

    def __getitem__(self, name: str) -> np.ndarray:
        return self.samples[name][0]

    def error(self, name: str) -> np.ndarray:
        return jackknife_error(self.samples[name])


def _check_sign(bins: Tally) -> None:
    if not has_sign(bins):
        raise DcaError(
            f"the average sign, {signs_of(bins).sum() / measurements_of(bins).sum():.2g}, cannot be told from zero, "
            "so nothing can be measured. Raise the temperature, take a smaller cluster, or start again with many "
            "more sweeps"
        )
