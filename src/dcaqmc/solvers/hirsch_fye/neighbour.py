"""A neighbour of the chain's configuration, on which products of Green functions have a finite variance.

Near a zero of the weight w, G grows as 1/w, and the chain's rare visits there swamp a product of two. The
neighbour c that has the first field flipped comes up with a probability ∝ |w| of the chain's configuration. Averaged
over translations, which the measurement is blind to, that is |w(c)| × the mean of |R| over c's own flips there. So c is
measured with the weight sign/mean |R|: it comes near the zeros often, and counts there in proportion to w.
"""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.solvers.fields.team import Team
from dcaqmc.solvers.hirsch_fye.walker import Walker


@dataclass(frozen=True)
class Neighbour:
    """Its G is the walker's plus the outer product of a column and a row, for each matrix that the walker holds."""

    weight: float
    corrections: list[tuple[Real, Real]]


def neighbour_of(walker: Walker, team: Team | None) -> Neighbour:
    problem, fields = walker.problem, walker.field_array
    flipped = np.concatenate([-fields[:1], fields[1:]])
    sign, ratios, corrections = walker.moves.sign, np.ones(len(fields)), []
    for green, spin in zip((walker.whole.up, walker.whole.down)[: problem.matrices], (1, -1), strict=False):
        own, lines = np.arange(green.columns), np.zeros((3, green.size))
        column, row, diagonal = lines
        row[green.first + own], diagonal[green.first + own] = green.array[:, 0], green.array[own, green.first + own]
        if green.first == 0:
            column[:] = green.array[0, : green.size]
        if team:
            team.add(lines)
        delta = np.expm1(-2 * spin * problem.coupling[0] * fields[0])
        ratio = 1 + (1 - diagonal[0]) * delta
        column[0] -= 1
        column *= delta / ratio
        corrections.append((column, row))
        sign *= np.sign(ratio)
        ratios *= 1 + (1 - diagonal - column * row) * np.expm1(-2 * spin * problem.coupling * flipped)
    if problem.matrices == 1:
        sign, ratios = 1, ratios**2 * np.exp(2 * problem.coupling * flipped)
    translated = ratios.reshape(-1, len(problem.interaction), problem.bare.shape[2])[:, 0]
    return Neighbour(sign / np.abs(translated).mean(), corrections)
