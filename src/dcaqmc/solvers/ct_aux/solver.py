"""CT-AUX at the seam."""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.lattice.band import frequencies_for
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import resampled_ratio
from dcaqmc.results.state import Measurement
from dcaqmc.solvers.ct_aux.estimator import correlation_sums, sums_of
from dcaqmc.solvers.ct_aux.plan import Plan
from dcaqmc.solvers.ct_aux.problem import Problem
from dcaqmc.solvers.ct_aux.two_particle import TwoParticleMeter
from dcaqmc.solvers.fields.chain import fresh_chain
from dcaqmc.solvers.fields.solver import FieldSolver
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.seam import Binned
from dcaqmc.tally import Tally, measurements_of

_LARGEST_TIMED = 700  # vertices


class CtAux(FieldSolver):
    two_particle_meter, size_keys = TwoParticleMeter, ("beta", "temperature", "U")
    description = "in continuous time"

    @staticmethod
    def variants(given: Given, point: dict[str, Any]) -> dict[str, dict[str, Any]]:
        return {"": {"precision": "mixed"} | point}

    @cached_property
    def plan(self) -> Plan:
        model, sites = self.model, self.settings.cluster.nc
        is_mixed, labels = self.settings.qmc.precision == "mixed", sites**2 if model.disorder else sites
        return Plan(sites, model.beta, model.U, frequencies_for(model), is_mixed, labels)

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
        return 16 * self.plan.sites * (self.plan.frequencies + self.intervals)

    def fresh(self, seeds: np.random.SeedSequence) -> ChainState:
        return dataclasses.replace(fresh_chain(seeds, 0), places=np.zeros((2, 0), np.intc))

    def problem(self, bath: Complex) -> Problem:
        if bath.ndim == 2:
            return Problem.of_cluster(self.cluster, bath, self.model.U, self.model.beta)
        return Problem.of_matrix(bath, self.model.U, self.model.beta)

    def smaller(self, sites: int) -> Settings:
        order = self.plan.order * sites / self.plan.sites
        return self.settings.replace(beta=self.model.beta * _LARGEST_TIMED / max(_LARGEST_TIMED, order))

    def sums(self, measurement: Measurement) -> tuple[Binned, Real, Callable[[Real], Complex]]:
        bath, bins = measurement.bath.green, measurement.bins
        sums = sums_of(self.cluster, bath, self.model.beta, self.model.U, bins)
        binned = Binned(sums.signs, bins.get("weights", measurements_of(bins)), sums.g_tau, sums.spin, sums.charge)
        return binned, sums.density, lambda _: 1 / bath - 1 / resampled_ratio(sums.g_omega, sums.signs)

    def site_sums(self, parts: Tally) -> Tally:
        correlations = correlation_sums(parts, parts["occupations"][:, 0].mean(axis=-1))
        return {name: parts[name] for name in ("green", "occupations", "excess_order")} | {"correlations": correlations}

    def site_densities(self, values: Tally) -> Real:
        return values["occupations"][:, :, 0]

    def realisation_sums(self, values: Tally, bath: Bath, energies: Real) -> Tally:
        levels, excess = energies[:, None], self.site_densities(values) - 1
        means = {"mean_level": levels + 0 * excess, "square_level": levels * (levels + self.model.U * excess)}
        return values | {name: by_site.mean(axis=-1) for name, by_site in means.items()}

    def attributes(self, bins: Tally) -> dict[str, Any]:
        orders = [len(chain.fields) for chain in self.sampler.chains.states]
        return {**super().attributes(bins), "vertices": round(float(np.mean(orders)))}
