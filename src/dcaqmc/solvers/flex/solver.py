"""FLEX at the seam."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.bath import Bath
from dcaqmc.parallel.memory import SAMPLING, Use
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.solvers.direct.solver import DirectSolver, Hybridisation, Solution, Vertex
from dcaqmc.solvers.flex.diagrams import Diagrams, Fluctuations
from dcaqmc.solvers.flex.search import KRYLOV_VECTORS, Trial, solution
from dcaqmc.solvers.seam import Reading
from dcaqmc.tally import Tally

_USUAL_TRIALS = 150
_POLES_PER_LOGARITHM = 10  # bounds the size of `Poles` for all the β × reach that an input may have, 8 to 6e4


def most_poles(beta: float, reach: float) -> int:
    """Returns a bound on the size of the discrete Lehmann basis, which grows as ln(β × reach).

    To build the basis takes far longer than all else in the estimate of a point's memory.
    """
    return math.ceil(_POLES_PER_LOGARITHM * math.log(max(8, beta * reach)))


class Flex(DirectSolver):
    fixed_keys: ClassVar[dict[str, Any]] = DirectSolver.fixed_keys | {"momenta": None}

    @staticmethod
    def cannot_serve(model: Model) -> str:
        if (count := len(model.interaction.correlated)) > 1:
            return f"is for one correlated orbital in a cell, and this model has {count}; take solver = 'ct-aux'"
        return DirectSolver.cannot_serve(model)

    @staticmethod
    def lacks_two_particle(model: Model) -> str:
        return "gives susceptibilities of the lattice only for a table of one orbital" * model.has_orbitals

    @staticmethod
    def variants(given: Given, point: dict[str, Any], model: Model) -> dict[str, dict[str, Any]]:
        """Its vertex is known, so two-particle functions cost the run nothing."""
        return {"": {"two_particle": not model.has_orbitals} | point}

    def check(self, given: Given) -> None:
        super().check(given)
        if self.settings.measure.transfers > 1:
            raise given.error(
                "solver = 'flex' gives only static susceptibilities of the lattice, since its ladder breaks the "
                "conservation of spin and charge at other frequencies; remove transfers",
                "transfers",
            )

    @property
    def description(self) -> str:
        return "in FLEX" + " with the pair ladder" * self.settings.cluster.pair_ladder

    @cached_property
    def diagrams(self) -> Diagrams:
        return Diagrams(self.cluster, self.poles, self.model.interaction.largest, self.settings.cluster.pair_ladder)

    def cautions(self) -> list[str]:
        if self.model.interaction.largest < 0 and not self.settings.cluster.pair_ladder:
            return [
                "at U < 0 the fluctuations of pairs are the strongest, and FLEX has them only with pair_ladder = .true."
            ]
        return []

    def memory(self, chains: int) -> list[Use]:
        poles = most_poles(self.model.beta, self.grid.omega[-1] / 2)
        search = 8 * len(self.cluster.wedge) * poles * (KRYLOV_VECTORS + 60)
        return [Use("the search for the self-energy", ("nc", "a1"), 0, search, (SAMPLING,)), *super().memory(chains)]

    def seconds_to_solve(self, first_bath: Callable[[Settings], Bath]) -> float:
        diagrams = self.diagrams
        green, began = np.tile(1 / (1j * diagrams.omega), (len(self.cluster.wedge), 1)), time.process_time()
        for _ in range(10):
            Fluctuations(diagrams, green, np.ones(1)).self_energy()
        return _USUAL_TRIALS * (time.process_time() - began) / 10

    def solve(self, bath: Hybridisation, last_sigma: Complex, pause: Callable[[], None]) -> Solution:
        diagrams, poles, interaction = self.diagrams, self.poles, self.diagrams.interaction
        hartree, weights = poles.fit(last_sigma, self.grid.omega)
        start = diagrams.shares @ hartree, -weights @ poles.kernel(poles.times).T
        found = solution(Trial.first(diagrams, bath.inverse_bath(diagrams.omega), *start), pause)

        sigma, on_grid = found.self_energy(), poles.to_times(self.grid.tau)
        spin, charge = (2 * diagrams.in_time(ladder) @ on_grid for ladder in found.ladders[:2])
        charge[0] += self.cluster.size * found.density**2
        # U ⟨n↑ n↓⟩ = T Σ_ω Σ G, of Galitskii and Migdal.
        trace = (diagrams.shares @ (sigma @ diagrams.to_omega * found.green) @ diagrams.from_omega).real
        double_occupancy = found.density**2 / 4 + trace @ diagrams.at_zero / (interaction or 1)
        return Solution(
            sigma=found.hartree + sigma @ poles.to_frequencies(self.grid.omega),
            g_tau=found.g_tau @ on_grid,
            spin=spin,
            charge=charge,
            opposite=np.array([[double_occupancy]]),
            equal=np.zeros((1, 1)),
            marks={"stoner_factor": found.nearest_instability[1]},
        )

    def vertex(self, green: Complex) -> Vertex:
        """Singlets exchange U² (3χ_s − χ_c)/2, and triplets −U² (χ_s + χ_c)/2."""
        diagrams, poles = self.diagrams, self.poles
        sparse = poles.summed(poles.fit(green[self.cluster.wedge], self.grid.omega)[1], diagrams.omega)
        ladders = Fluctuations.of_solution(diagrams, sparse).ladders[:2, self.cluster.classes]
        spin, charge = diagrams.interaction**2 * diagrams.in_time(ladders)
        return Vertex(diagrams.interaction, {"singlet": (3 * spin - charge) / 2, "triplet": -(spin + charge) / 2})

    def review(self, reading: Reading, bins: Tally) -> list[str]:
        """FLEX does not keep the Pauli principle, and the worse that shows, the less it can be trusted."""
        density, double_occupancy = (float(reading.samples[name][0, 0]) for name in ("densities", "double_occupancies"))
        if max(0, density - 1) - 1e-6 < double_occupancy < density / 2 + 1e-6:
            return []
        return [
            f"the double occupancy {double_occupancy:.3g} is one that no state of density {density:.3g} can have, so "
            "this U is too strong for FLEX; take solver = 'ct-aux'"
            + ", or try pair_ladder = .true."
            * (not self.settings.cluster.pair_ladder)
        ]

    def account(self, attributes: dict[str, Any]) -> list[str]:
        return [f"largest Stoner factor of the cluster {attributes['stoner_factor']:.6f}; a ladder diverges at 1"]
