"""The cluster's two-particle functions from a result file, conditioned, with the samples that carry their errors."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.analysis.samples import Samples, has_two_particle_probes
from dcaqmc.analysis.two_particle.bubbles import Bubbles
from dcaqmc.arrays import Complex
from dcaqmc.lattice.transfers import Transfers, transfers_of
from dcaqmc.loop.host import Host
from dcaqmc.results.result import Result
from dcaqmc.solvers.table import solver_of


@dataclass(frozen=True)
class ClusterFunction:
    """One channel at one Q, per spin: χ[sample, K, ω > 0, K′, ω′] and its bubble[sample, K, ω].

    `interaction` is the bare vertex, positive where it enhances χ. `aliased[ω]` is (T/Nc) × the sum over K and
    ±ω of the bubble as the solver sees it, which is what the measured vertex is attached to.
    """

    chi: np.ndarray
    bubble: Complex
    interaction: float
    aliased: np.ndarray


class Channels:
    def __init__(self, result: Result) -> None:
        settings = result.settings
        self.host = host = Host(settings, len(result["omega_n"]))
        self._result, self._solver = result, solver_of(settings)
        self.cluster, self.window = host.cluster, self._solver.window
        self.weight = 1 / (host.grid.beta * host.cluster.size)
        self.particle_hole, self.pair = transfers_of(host.cluster, settings)
        self.samples = samples = Samples(result, host, has_two_particle_probes(result))

        sigma, window = host.tamed(samples.self_energy()), self.window
        self._measured_green = samples.with_probes("g_omega", 1 / (1 / result["bath"] - sigma))[..., :window]
        sigma = samples.to_true_size(sigma)
        z = 1j * host.grid.omega + samples.to_true_size(samples.mu())[:, None]
        self.bubbles = Bubbles(host.embedding, z, sigma, window)
        # Both bubbles are made from the same Σ, so that what the loop left unconverged cancels between them.
        rows = zip(z[:, :window], sigma[..., :window], strict=True)
        self._green = np.array([host.embedding.coarse_grain(*row) for row in rows])
        self._trapezoidal = samples.means("green", lambda sums: sums[self.cluster.images].mean(axis=0, dtype=complex))

    def transfers(self, channel: str) -> Transfers:
        return self.pair if channel == "pair" else self.particle_hole

    def function(self, channel: str, transfer: int) -> ClusterFunction:
        """The paper's conditioning: the bubble of the trapezoidal transform gives way to that of the true G."""
        transfers = self.transfers(channel)
        partners = transfers.partners(transfer)

        def bubble(green: Complex) -> Complex:
            return green * (green[..., partners, :].conj() if transfers.is_pair else -green[..., partners, :])

        chi = self.samples.means(channel, lambda blocks: transfers.expand(blocks, transfer))
        diagonal = np.einsum("sknkn->skn", chi[..., self.window :])
        diagonal += bubble(self._measured_green) - bubble(self._trapezoidal)
        if channel == "charge" and transfer == 0:
            both_signs = np.concatenate([self._trapezoidal[..., ::-1].conj(), self._trapezoidal], axis=-1)
            chi -= 2 * self._trapezoidal[..., None, None] * both_signs[:, None, None]
        aliased = 2 * self.weight * self._solver.measured_bubble(self._result, bubble)
        interaction = self.host.model.U * (1 if channel == "spin" else -1)
        return ClusterFunction(self.samples.to_true_size(chi), bubble(self._green), interaction, aliased)
