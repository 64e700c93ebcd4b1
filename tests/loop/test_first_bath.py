"""The first bath has about the filling that was asked for, whatever the orbitals."""

import pytest

from support import assert_measures
from validation.calibration_inputs import unmixed_bands

T2G = {"hoppings": unmixed_bands([0.26] * 3, [0] * 3, 2), "U": 4, "J": 0.65, "beta": 3, "filling": 1}
EMERY = {"lattice": "emery", "levels": [0, 3, 3], "double_counting": "none", "orbital_U": [8, 0, 0]}


@pytest.mark.parametrize(
    "keys",
    [
        T2G,
        T2G | {"start": "zero", "double_counting": "none"},
        EMERY | {"beta": 3, "filling": 1.2, "start": "zero"},
        {"lattice": "honeycomb", "U": -4, "beta": 3, "filling": 1.4},
        {"lattice": "kagome", "U": 6, "beta": 3, "filling": 2, "start": "zero"},
    ],
    ids=["three orbitals", "from zero", "uncorrelated orbitals", "attraction", "kagome"],
)
def test_the_cluster_has_the_filling_in_its_first_bath(solve, keys):
    """With μ left where the lattice puts it, these are off by 0.6 to 2."""
    result = solve(**keys, solver="ct-aux", iterations=0, final_sweeps=240, bins=8, warmup=20)
    assert_measures(result["filling"], result.error("filling"), keys["filling"], 0.12, sigmas=3, slack=0.2)
