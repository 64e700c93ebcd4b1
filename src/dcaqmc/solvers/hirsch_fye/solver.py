"""Hirsch-Fye at the seam."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.grid import discrete_transform
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.results.jackknife import resampled_ratio
from dcaqmc.results.state import Measurement
from dcaqmc.solvers.fields.chain import fresh_chain
from dcaqmc.solvers.fields.segments import are_kinks_rare, segment_sums
from dcaqmc.solvers.fields.solver import FieldSolver
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.hirsch_fye import steps
from dcaqmc.solvers.hirsch_fye.estimator import binned_of
from dcaqmc.solvers.hirsch_fye.plan import Plan
from dcaqmc.solvers.hirsch_fye.problem import Problem
from dcaqmc.solvers.hirsch_fye.transform import disordered_references, self_energy
from dcaqmc.solvers.hirsch_fye.two_particle import TwoParticleMeter
from dcaqmc.solvers.seam import Binned
from dcaqmc.tally import Tally

_LARGEST_TIMED = 1536


class HirschFye(FieldSolver):
    two_particle_meter, size_keys = TwoParticleMeter, ("slices", "dtau")
    variants = staticmethod(steps.variants)

    @staticmethod
    def cannot_serve(model: Model) -> str:
        if model.ordering and model.ordering.is_pairing:
            return "takes no superconducting order; use 'ct-aux'"
        if model.interaction.is_on_site:
            return ""
        return "takes only a U on each orbital, all of one sign, and no Uprime or J; use 'ct-aux'"

    @property
    def time_steps(self) -> int:
        return self.settings.qmc.slices

    @property
    def intervals(self) -> int:
        return self.time_steps

    @property
    def window(self) -> int:
        """Slices cannot resolve more frequencies than half their number."""
        return min(super().window, self.time_steps // 2)

    @property
    def largest_block(self) -> int:
        return self.plan.fields

    @property
    def tally_bytes(self) -> float:
        return 32 * self.blocks.count * self.time_steps

    @property
    def description(self) -> str:
        return f"in {self.time_steps} slices of {self.model.beta / self.time_steps:.4g}"

    def check(self, given: Given) -> None:
        super().check(given)
        steps.check_step(given, self.model, self.time_steps)

    def cautions(self) -> list[str]:
        found, measure = steps.step_warnings(self.model, self.time_steps), self.settings.measure
        if measure.two_particle and self.window < measure.frequencies:
            found.insert(
                0, f"{self.time_steps} slices resolve only {self.window} frequencies, so only those are measured"
            )
        return found

    def closing_lines(self) -> list[str]:
        if not self.model.interaction:
            return []
        return [
            f"the error of the time step {self.grid.step:.3g} is not included. To be rid of it, set solver = 'ct-aux' "
            "in &cluster, or give dtau a list to extrapolate"
        ]

    def attributes(self, bins: Tally) -> dict[str, Any]:
        return {"slices": self.time_steps, **super().attributes(bins)}

    @cached_property
    def plan(self) -> Plan:
        qmc, sites = self.settings.qmc, self.blocks.sites
        return Plan(
            sites=sites,
            slices=qmc.slices,
            passes=qmc.passes,
            # On one site with U > 0 the flip would only swap the spins, which the measurements average over.
            site_flips=qmc.site_flips
            and (sites > 1 or self.model.interaction.largest < 0 or bool(self.model.ordering)),
            heat_bath=qmc.acceptance == "heatbath",
            rank1=qmc.update == "rank1",
            mixed=qmc.precision == "mixed",
        )

    def fresh(self, seeds: np.random.SeedSequence) -> ChainState:
        return fresh_chain(seeds, self.plan.fields)

    def problem(self, bath: Complex, mu: float = 0.0) -> Problem:
        blocks = self.blocks
        if bath.ndim == 2:
            bare = -blocks.labelled(self.grid.to_time(bath, jump=blocks.unit))[blocks.labels]
            local = blocks.labelled(bath)[blocks.labels.diagonal()]
        else:
            bare = -self.grid.to_time(bath, jump=np.eye(len(bath))[..., None])
            local = bath.diagonal().T
        sites = blocks.sites
        down = bare[sites:, sites:].copy() if len(bare) > sites else None
        interaction = self.model.interaction
        return Problem(
            bare[:sites, :sites].copy(),
            interaction.on_site,
            self.grid.step,
            down=down,
            has_rare_kinks=are_kinks_rare(local, self.model.beta, interaction.largest),
        )

    def smaller(self, cells: int) -> Settings:
        fewer = min(self.time_steps, max(2, _LARGEST_TIMED // cells // self.blocks.size))
        return self.settings.replace(slices=fewer, beta=self.model.beta * fewer / self.time_steps)

    def sums(self, measurement: Measurement) -> tuple[Binned, Real, Callable[[Real], Complex]]:
        bath, bins, spline = measurement.bath, measurement.bins, self.settings.loop.spline
        binned = binned_of(self, bath, bins, self.settings.qmc.estimator == "improved")
        reference = resampled_ratio(bins["reference"], binned.signs) if "reference" in bins else None
        return (
            binned,
            bins["moments"][:, 0, 2] * self.blocks.size,
            lambda g_tau: self_energy(self, bath, g_tau, spline, reference),
        )

    @property
    def pairs(self) -> Integer:
        """With disorder each site keeps its own diagonal, after the separations: the tail of Σ needs its density."""
        size = self.blocks.sites
        return self.blocks.labels + (np.diag(size + np.arange(size)) if self.model.disorder else 0)

    def site_sums(self, parts: Tally) -> Tally:
        return {"sums": parts["sums"]} | segment_sums(parts)

    def site_densities(self, values: Tally) -> Real:
        return 2 - 2 * values["sums"][:, :, 0, self.cluster.size :, 0] / self.time_steps

    def realisation_sums(self, values: Tally, bath: Bath, energies: Real) -> Tally:
        sums, own = np.split(values["sums"], [self.cluster.size], axis=3)
        sums[:, :, :, 0] = own.sum(axis=3)
        references = disordered_references(self, bath, energies, self.site_densities(values))
        return values | {"sums": sums, "reference": references}

    def measured_bubble(self, g_omega: Complex, g_tau: Real, bubble: Callable[[Complex], Complex]) -> Real:
        sliced = (discrete_transform(g_tau[:, :-1]) + self.blocks.unit / 2)[:, : self.time_steps // 2]
        return self.grid.step**2 * (
            bubble(sliced).real + bubble(np.asarray(0.5j * self.blocks.unit, complex)).real
        ).sum(axis=-2)
