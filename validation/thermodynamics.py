"""Density, double occupancy and energy of the 20-site cluster."""

from collections.abc import Iterator

from validation.common import Row, measured, solved

# LeBlanc et al., Phys. Rev. X 5, 041041 (2015), data set (CC BY 4.0): n, D with its error, and E.
_ROWS: dict[str, tuple[dict, float | None, tuple[float, float], float]] = {
    "U4": ({"U": 4, "mu": 0}, None, (0.13737, 3e-5), -0.7046),
    "U8": ({"U": 8, "mu": 0}, None, (0.04734, 6e-5), -0.3481),
    "U4_doped": ({"U": 4, "mu": -0.8292}, 0.8749, (0.08957, 2e-5), -0.9037),
    "U4_tprime": ({"U": 4, "mu": -1.0540, "tprime": -0.2}, 0.8748, (0.08437, 2e-5), -0.8726),
}


def leblanc() -> Iterator[Row]:
    """Nc = 20, T = 0.5, against LeBlanc et al. Their energies scatter by 0.005 between cluster sizes."""
    for name, (keys, density, double_occupancy, energy) in _ROWS.items():
        result = solved(f"leblanc_{name}", nc=20, temperature=0.5, solver="ct-aux", sweeps=2000, **keys)
        if density:
            yield Row(f"{name}: n", measured(result, "density"), (density, 1e-4), 1e-3)
        yield Row(f"{name}: D", measured(result, "double_occupancy"), double_occupancy, 5e-4)
        yield Row(f"{name}: E", measured(result, "energy"), (energy, 0), 5e-3, allowance=5e-3)
