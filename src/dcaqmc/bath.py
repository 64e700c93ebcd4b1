"""What the loop gives the solver."""

from dataclasses import dataclass

from dcaqmc.arrays import Complex


@dataclass(frozen=True)
class Bath:
    """The cluster-excluded Green function 𝒢(K, iω), and the μ that it was made with."""

    mu: float
    green: Complex
