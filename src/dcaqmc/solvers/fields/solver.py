"""A solver that samples auxiliary fields with Markov chains. A subclass supplies the walker and reads its sums."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.log import listed
from dcaqmc.parallel.leader import Leader
from dcaqmc.parallel.memory import Use
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import resampled_ratio
from dcaqmc.results.state import Measurement, RunState
from dcaqmc.results.store import Store
from dcaqmc.solvers.fields import disorder, needs, pace, review, schedule
from dcaqmc.solvers.fields.autocorrelation import autocorrelation_times, correlated_bins, window_for_times
from dcaqmc.solvers.fields.chain import Chain
from dcaqmc.solvers.fields.collecting import Rows
from dcaqmc.solvers.fields.ensemble import Ensemble
from dcaqmc.solvers.fields.roles import Plan, Problem
from dcaqmc.solvers.fields.sampler import Sampler
from dcaqmc.solvers.fields.seeds import DISORDER, seeds_of
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.two_particle_sums import TwoParticleSums
from dcaqmc.solvers.perturbation import centred
from dcaqmc.solvers.seam import Binned, Pace, Purpose, Reading, Runtime, Solver
from dcaqmc.tally import Tally, measurements_of, signs_of, sweeps_of

_LABELS = {"iteration": "iteration", "probe": "probe", "final": "this part of the final measurement"}


@dataclasses.dataclass(frozen=True)
class Request:
    """`sign` and `stage` choose the realisations of any disorder; `probe` is the number of probes so far."""

    bath: Bath
    sweeps: int
    purpose: Purpose
    bins: int
    sign: float
    stage: tuple[int, ...]
    probe: int


class FieldSolver(Solver):
    two_particle_meter: Callable[..., TwoParticleSums]
    size_keys: tuple[str, ...]
    """The keys, besides those of the cluster, that the matrices grow with."""

    # What a subclass supplies.

    @property
    @abstractmethod
    def plan(self) -> Plan: ...

    @abstractmethod
    def fresh(self, seeds: np.random.SeedSequence) -> ChainState: ...

    @abstractmethod
    def problem(self, bath: Complex, mu: float = 0.0) -> Problem:
        """From 𝒢[channel, ω], or 𝒢[i, j, ω] for one realisation of the disorder, which was made with that μ."""

    @abstractmethod
    def smaller(self, cells: int) -> Settings:
        """A problem like this one on that many cells, which is quick to time."""

    @property
    @abstractmethod
    def tally_bytes(self) -> float:
        """Of one bin."""

    @abstractmethod
    def sums(self, measurement: Measurement) -> tuple[Binned, Real, Callable[[Real], Complex]]:
        """The bins; those of a cell's density whose noise goes with the charge's; and the samples of Σ from G(τ)'s."""

    @abstractmethod
    def site_sums(self, parts: Tally) -> Tally:
        """With disorder: the sums that are each weighted with the sign."""

    @abstractmethod
    def site_densities(self, values: Tally) -> Real:
        """[realisation, part, site], from those sums once the sign is divided out."""

    @abstractmethod
    def realisation_sums(self, values: Tally, bath: Bath, energies: Real) -> Tally:
        """What goes into the bins, from the same, and from each realisation's site energies."""

    @property
    def pairs(self) -> Integer:
        """Labels of the pairs of sites whose measurements are summed."""
        return self.blocks.labels

    # The rest is shared.

    def check(self, given: Given) -> None:
        super().check(given)
        if (transfers := self.settings.measure.transfers) == 1:
            return
        if transfers > (most := self.intervals // 2 + 1):
            raise given.error(
                f"at beta = {self.model.beta:g} the {self.intervals} steps in time resolve only {most} transfers; "
                "lower transfers" + ", or take more slices" * bool(self.time_steps),
                "transfers",
            )
        if self.window + transfers > (most := len(self.grid.omega) + 1):
            raise given.error(f"frequencies and transfers may be {most} together; lower one", "frequencies")

    def chain(self, state: ChainState, block: Ranks) -> Chain:
        by_cell = np.resize(np.cos(self.cluster.phases[self.cluster.corner]), self.blocks.cells)
        staggered = np.repeat(by_cell, self.blocks.size)
        return Chain(self.plan, state, self.pairs, staggered, block if block.size > 1 else None)

    def memory(self, chains: int) -> list[Use]:
        return needs.uses_of(self, chains)

    @classmethod
    def paces(cls, points: Sequence[Settings], first_bath: Callable[[Settings], Bath]) -> list[Pace]:
        return pace.paces([cls(settings) for settings in points], first_bath)

    def join(self, store: Store, runtime: Runtime) -> None:
        self.sampler = Sampler(self, store, runtime)
        self.leader = Leader(runtime.world, self._measure, self.sampler.close)

    def attach(self, state: RunState) -> None:
        self.sampler.attach(state)

    @property
    def fewest_sweeps(self) -> int:
        return (
            disorder.fewest_sweeps(self, self.sampler.chains.sign or 1)
            if self.model.disorder
            else self.settings.qmc.bins
        )

    def sample(self, bath: Bath, sweeps: int, purpose: Purpose, bins: int = 0) -> Measurement:
        state, chains = self.sampler.state, self.sampler.chains
        if self.model.disorder and self.model.interaction and purpose == "final" and not chains.sign:
            # The sign says how long each realisation must be.
            self.sample(bath, max(2, min(sweeps, self.settings.qmc.sweeps) // 8), "iteration")
        # The two probes of a pair share their realisations, whose scatter then cancels.
        probes = len(state.probes) // 2 if state.is_probing else len(state.probes)
        stage = len(state.history), state.final.sweeps if state.final else 0, probes
        request = Request(bath, state.measuring or sweeps, purpose, bins, chains.sign or 1, stage, len(state.probes))
        ensemble, parts = self.leader.ask(request)
        if purpose != "probe":
            chains.sign = max(0.01, float(signs_of(parts).sum() / measurements_of(parts).sum()))
        binned = ensemble.binned(parts)
        return Measurement(bath, binned | {"squared_sweeps": sweeps_of(binned) ** 2.0})

    def abandon(self) -> None:
        chains, self.sampler.state.measuring = self.sampler.chains, 0
        chains.states = [dataclasses.replace(chain, tasks=(), tallies={}) for chain in chains.states]

    def cut_short(self, sweeps: int) -> None:
        if self.model.disorder:  # its bins are made of whole realisations
            self.abandon()
        else:
            self.sampler.chains.states = schedule.cut_short(self.sampler.chains.states, sweeps)

    def _measure(self, request: Request) -> tuple[Ensemble, Tally]:
        settings, bath, sweeps, rows = self.settings, centred(self, request.bath), request.sweeps, None
        if self.model.disorder:
            seeds = seeds_of(self, DISORDER, *request.stage)
            ensemble: Ensemble = disorder.DisorderedEnsemble(self, bath, sweeps, seeds, request.bins, request.sign)
        else:
            ensemble = Ensemble(bath, sweeps, settings.qmc.bins, request.bins)
        if settings.measure.two_particle and request.purpose == "final":
            rows = Rows.of_final(ensemble.bins)
        elif settings.measure.two_particle and request.purpose == "probe":
            rows = Rows.of_probe(ensemble.bins, request.probe, 2 * settings.loop.probes)
        return ensemble, self.sampler.sample(ensemble, _LABELS[request.purpose], rows)

    def read(self, measurement: Measurement) -> Reading:
        bins, blocks, interaction = measurement.bins, self.blocks, self.model.interaction
        binned, density, self_energy = self.sums(Measurement(centred(self, measurement.bath), bins))
        g_tau, spin, charge = (resampled_ratio(x, binned.signs) for x in (binned.green, binned.spin, binned.charge))
        # Between two orbitals of a cell, ⟨n n′⟩ of opposite and of equal spins.
        opposite, equal = (
            (charge + side * spin)[..., 0].reshape(len(spin), -1, blocks.size, blocks.size).mean(axis=1) / 4
            for side in (-1, 1)
        )
        samples = {
            "g_tau": g_tau,
            "sigma": self_energy(g_tau) + blocks.on_diagonal(interaction.shift),
            "spin_tau": blocks.summed(spin),
            "charge_tau": (charge := blocks.summed(charge)),
            "densities": 2 + 2 * blocks.local(g_tau)[..., 0],
            "double_occupancies": np.einsum("saa->sa", opposite),
            "potential": (opposite * interaction.opposite + equal * interaction.equal).sum(axis=(1, 2)),
            "sign": resampled_ratio(signs_of(bins), measurements_of(bins)),
        }
        if "disconnected" in bins:
            charge -= self.cluster.to_momentum(resampled_ratio(bins["disconnected"], binned.signs)[..., None])
            samples["potential"] += resampled_ratio(bins["potential"], binned.signs)
        else:
            charge[:, 0] -= self.cluster.size * resampled_ratio(density, binned.signs)[:, None] ** 2
        return Reading(binned, samples)

    def correlated_bins(self, reading: Reading, bins: Tally) -> int:
        return correlated_bins(reading, bins)

    def review(self, reading: Reading, bins: Tally) -> list[str]:
        return review.warnings(self.settings, self.sampler.chains, reading, bins)

    def doubts(self, reading: Reading, bins: Tally) -> list[str]:
        return review.doubts(self.settings, self.sampler.chains, reading, bins)

    def attributes(self, bins: Tally) -> dict[str, Any]:
        chains = self.sampler.chains
        singles = {self.plan.is_single and chain.is_single for chain in chains.states}
        return {
            "autocorrelation_times": listed(autocorrelation_times(bins, window_for_times(bins), chains.recall)),
            "precision": " and ".join("mixed" if single else "double" for single in sorted(singles)),
            "drift": chains.drift,
            "chains": len(chains.states),
        }

    @property
    def seconds(self) -> dict[str, float]:
        return dict(self.sampler.chain.seconds)
