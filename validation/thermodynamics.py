"""Density, double occupancy and energy of the 20-site cluster."""

from collections.abc import Iterator

from validation.common import Row, measured, solved

# LeBlanc et al., Phys. Rev. X 5, 041041 (2015), data set (CC BY 4.0): n, D with its error, and E.
_ROWS: dict[str, tuple[dict, float | None, tuple[float, float], float]] = {
    "U4": ({"U": 4, "mu": 0, "slices": [12, 16, 24]}, None, (0.13737, 3e-5), -0.7046),
    "U8": ({"U": 8, "mu": 0, "slices": [16, 22, 32]}, None, (0.04734, 6e-5), -0.3481),
    "U4_doped": ({"U": 4, "mu": -0.8292, "slices": [12, 16, 24]}, 0.8749, (0.08957, 2e-5), -0.9037),
    "U4_tprime": (
        {"U": 4, "mu": -1.0540, "tprime": -0.2, "slices": [12, 16, 24]},
        0.8748,
        (0.08437, 2e-5),
        -0.8726,
    ),
}


def leblanc() -> Iterator[Row]:
    """Nc = 20, T = 0.5, against LeBlanc et al. Their energies scatter by 0.005 between cluster sizes."""
    for name, (keys, density, double_occupancy, energy) in _ROWS.items():
        scan = solved(f"leblanc_{name}", nc=20, temperature=0.5, sweeps=500, final_sweeps=2500, **keys)
        if density:
            yield Row(f"{name}: n", measured(scan, "density_extrapolated", 0), (density, 1e-4), 1e-3)
        yield Row(f"{name}: D", measured(scan, "double_occupancy_extrapolated", 0), double_occupancy, 5e-4)
        yield Row(f"{name}: E", measured(scan, "energy_extrapolated", 0), (energy, 0), 5e-3, allowance=5e-3)
