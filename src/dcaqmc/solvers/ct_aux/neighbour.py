"""A neighbour of the chain's configuration, on which products of Green functions have a finite variance.

Near a zero of the weight w, M grows as 1/w, and the chain's rare visits there swamp a product of two. The neighbour is
the chain's own configuration half of the time, and otherwise has one random vertex flipped. So c comes up with the
probability |w(c)| (1 + mean |R|)/2, with R the ratios of c's own flips, and is measured with its sign over that
factor: it comes near the zeros often, and counts there in proportion to w.
"""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from dcaqmc.solvers.ct_aux.walker import Walker


class Neighbour:
    """Its M is the walker's plus the outer product of a column and a row. With a team, making one is collective."""

    def __init__(self, walker: "Walker") -> None:
        self.team, self.matrices = walker.team, (walker.up, walker.down)[: walker.problem.matrices]
        self.own = slice(walker.up.rank, None, walker.up.ranks)
        fields = walker.vertices.array[2]
        self.random = walker.aside()
        size, vertex = len(fields), int(2 * len(fields) * self.random.random())
        # What a flip adds to 1/Δ = (±s coth(γ/2) − 1)/2.
        steps = np.outer((1, -1)[: len(self.matrices)], -fields / np.tanh(walker.problem.coupling / 2))
        lines = np.zeros((3, *steps.shape))
        self.columns, self.rows, diagonals = lines
        for spin, matrix in enumerate(self.matrices):
            diagonals[spin, self.own] = matrix.array[:, self.own].diagonal()
            if vertex < size:
                self.rows[spin, self.own] = matrix.array[:, vertex]
                if vertex % matrix.ranks == matrix.rank:
                    self.columns[spin] = matrix.array[vertex // matrix.ranks]
        if self.team:
            self.team.add(lines)
        sign = walker.sign
        if vertex < size:
            ratios = 1 + steps[:, vertex] * diagonals[:, vertex]
            self.columns *= -(steps[:, vertex] / ratios)[:, None]
            diagonals += self.columns * self.rows
            steps[:, vertex] *= -1
            sign *= np.sign(ratios[0] * ratios[-1])
        ratios = 1 + steps * diagonals
        self.weight: float = 2 * sign / (1 + np.abs(ratios[0] * ratios[-1]).mean()) if size else 1.0

    def between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """left M right for each matrix, in the precision of the factors."""
        products = np.empty((len(self.matrices), len(left), right.shape[1]), left.dtype)
        for matrix, column, row, product in zip(self.matrices, self.columns, self.rows, products, strict=True):
            half = left @ matrix.array.T.astype(left.dtype, copy=False)
            half += np.outer(left @ column.astype(left.dtype), row[self.own].astype(left.dtype))
            np.matmul(half, right[self.own], out=product)
        if self.team:
            self.team.add(products)
        return products
