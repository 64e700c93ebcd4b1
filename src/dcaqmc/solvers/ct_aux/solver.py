"""CT-AUX at the seam."""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.lattice.table_band import frequencies_for
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.results.jackknife import resampled_ratio
from dcaqmc.results.state import Measurement
from dcaqmc.solvers.ct_aux.estimator import correlation_sums, sums_of
from dcaqmc.solvers.ct_aux.plan import Plan
from dcaqmc.solvers.ct_aux.problem import Problem
from dcaqmc.solvers.ct_aux.two_particle import TwoParticleMeter
from dcaqmc.solvers.fields.chain import fresh_chain
from dcaqmc.solvers.fields.segments import segment_sums
from dcaqmc.solvers.fields.solver import FieldSolver
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.seam import Binned
from dcaqmc.tally import Tally, measurements_of

_LARGEST_TIMED = 700  # vertices


class CtAux(FieldSolver):
    two_particle_meter, size_keys = TwoParticleMeter, ("beta", "temperature", "U", "orbital_U")
    description = "in continuous time"

    @staticmethod
    def variants(given: Given, point: dict[str, Any], model: Model) -> dict[str, dict[str, Any]]:
        return {"": {"precision": "mixed"} | point}

    @cached_property
    def plan(self) -> Plan:
        model, blocks, strengths = self.model, self.blocks, [pair[-1] for pair in self.model.interaction.pairs]
        return Plan(
            sites=blocks.sites,
            beta=model.beta,
            interaction=math.copysign(np.abs(strengths).mean(), model.interaction.largest),
            frequencies=frequencies_for(self.settings),
            mixed=self.settings.qmc.precision == "mixed",
            labels=blocks.sites**2 if model.disorder else blocks.count,
            pairs=len(strengths) / blocks.size,
            legs=1 if model.interaction.is_on_site and not (model.ordering and model.ordering.is_pairing) else 2,
            is_on_site=model.interaction.is_on_site,
            is_ordered=bool(model.ordering),
        )

    @property
    def intervals(self) -> int:
        return self.plan.intervals

    @property
    def window(self) -> int:
        return min(super().window, self.plan.frequencies)

    @property
    def largest_block(self) -> int:
        return max(64, math.ceil(self.plan.order))

    @property
    def tally_bytes(self) -> float:
        return 16 * self.blocks.count * (self.plan.frequencies + self.intervals)

    def fresh(self, seeds: np.random.SeedSequence) -> ChainState:
        return dataclasses.replace(fresh_chain(seeds, 0), places=np.zeros((2, 0), np.intc))

    def problem(self, bath: Complex, mu: float = 0.0) -> Problem:
        model, blocks = self.model, self.blocks
        if bath.ndim == 2:
            green, labels = blocks.labelled(bath), blocks.labels
            if model.ordering and model.ordering.is_pairing:
                green, labels = _with_both_anomalous_blocks(green, labels)
            return Problem(green, labels, model.interaction, model.beta, order=model.ordering)
        return Problem.of_matrix(bath, model.interaction, model.beta)

    def smaller(self, cells: int) -> Settings:
        order = self.plan.order * cells / self.cluster.size
        return self.settings.replace(beta=self.model.beta * _LARGEST_TIMED / max(_LARGEST_TIMED, order))

    def sums(self, measurement: Measurement) -> tuple[Binned, Real, Callable[[Real], Complex]]:
        bath, bins, inverse = measurement.bath.green, measurement.bins, self.blocks.inverse
        sums = sums_of(self.blocks, bath, self.model.beta, self.model.interaction, bins)
        binned = Binned(sums.signs, bins.get("weights", measurements_of(bins)), sums.g_tau, sums.spin, sums.charge)
        return binned, sums.density, lambda _: inverse(bath) - inverse(resampled_ratio(sums.g_omega, sums.signs))

    def site_sums(self, parts: Tally) -> Tally:
        correlations = correlation_sums(
            parts, parts["occupations"][:, 1:3].sum(axis=1).mean(axis=-1), self.cluster.size
        )
        names = {"green", "green_difference", "occupations", "excess_order"} & parts.keys()
        return {name: parts[name] for name in sorted(names)} | {"correlations": correlations} | segment_sums(parts)

    def site_densities(self, values: Tally) -> Real:
        return values["occupations"][:, :, 1:3].sum(axis=2)

    def realisation_sums(self, values: Tally, bath: Bath, energies: Real) -> Tally:
        levels, excess = energies[:, None], self.site_densities(values) - 1
        means = {
            "mean_level": levels + 0 * excess,
            "square_level": levels * (levels + self.model.interaction.largest * excess),
        }
        return values | {name: by_site.mean(axis=-1) for name, by_site in means.items()}

    def attributes(self, bins: Tally) -> dict[str, Any]:
        orders = [len(chain.fields) for chain in self.sampler.chains.states]
        return {**super().attributes(bins), "vertices": round(float(np.mean(orders)) / self.plan.legs)}


def _with_both_anomalous_blocks(green: Complex, labels: Integer) -> tuple[Complex, Integer]:
    """Return 𝒢[label, ω] and labels that tell the lower left block of a Nambu matrix from the upper right one.

    The two are equal in 𝒢, G and M. But the direct estimator measures G𝒢⁻¹, which is not a symmetric matrix.
    """
    lower_left = np.s_[len(labels) // 2 :, : len(labels) // 2]
    shared, places = np.unique(labels[lower_left], return_inverse=True)
    labels = labels.copy()
    labels[lower_left] = len(green) + places.reshape(labels[lower_left].shape)
    return np.concatenate([green, green[shared]]), labels
