"""The cluster's two-particle functions from a result file, conditioned, with the samples that carry their errors."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.analysis.samples import Samples, has_two_particle_probes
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
    """What the analysis of one orbital and that of several share. Green functions are [sample, channel, ω]."""

    def __init__(self, result: Result) -> None:
        settings = result.settings
        self.host = host = Host(settings, len(result["omega_n"]))
        self.result, self.solver = result, solver_of(settings)
        self.cluster, self.window, inverse = host.cluster, self.solver.window, host.blocks.inverse
        self.narrow_window = max(1, 3 * self.window // 4)
        self.weight = 1 / (host.grid.beta * host.cluster.size)
        self.particle_hole, self.pair = transfers_of(host.blocks, settings)
        self.samples = samples = Samples(result, host, has_two_particle_probes(result))

        sigma, window = host.tamed(samples.self_energy()), self.window
        self.measured_green = samples.with_probes("g_omega", inverse(inverse(result["bath"]) - sigma))[..., :window]
        self.sigma = samples.to_true_size(sigma)
        self.z = 1j * host.grid.omega + samples.to_true_size(samples.mu())[:, None]
        # Both bubbles are made from the same Σ, so that what the loop left unconverged cancels between them.
        rows = zip(self.z[:, :window], self.sigma[..., :window], strict=True)
        self.green = np.array([host.embedding.coarse_grain(*row) for row in rows])
        self.trapezoidal = samples.means("green", self._symmetrised)

    def _symmetrised(self, sums: Complex) -> Complex:
        blocks = self.host.blocks
        matrices = sums.reshape(-1, blocks.size, blocks.size, self.window).transpose(0, 3, 1, 2)
        return blocks.symmetrised(blocks.channels(matrices.astype(complex)))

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
        diagonal += bubble(self.measured_green) - bubble(self.trapezoidal)
        if channel == "charge" and transfer == 0:
            both_signs = np.concatenate([self.trapezoidal[..., ::-1].conj(), self.trapezoidal], axis=-1)
            chi -= 2 * self.trapezoidal[..., None, None] * both_signs[:, None, None]
        aliased = 2 * self.weight * self.solver.measured_bubble(self.result["g_omega"], self.result["g_tau"], bubble)
        interaction = self.host.model.interaction.largest * (1 if channel == "spin" else -1)
        return ClusterFunction(self.samples.to_true_size(chi), bubble(self.green), interaction, aliased)
