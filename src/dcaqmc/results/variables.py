"""The measured variables of a result file: their dimensions and meanings."""

from dcaqmc.parameters.settings import Model

SCALARS = {
    "mu": "chemical potential",
    "density": "electrons per site in the correlated orbital, both spins",
    "double_occupancy": "double occupancy <n_up n_down>",
    "kinetic_energy": "kinetic energy per site",
    "energy": "kinetic energy + U * double occupancy + the energy of the levels (ef, disorder), per site",
    "local_moment": "local moment <(n_up - n_down)^2>",
    "chi_local": "local static spin susceptibility",
    "sign": "average sign",
}
BAND_SCALARS = {
    "band_density": "electrons per site in the band",
    "filling": "electrons per site in both orbitals",
}
MEASURED = {
    **{name: ("", meaning) for name, meaning in (SCALARS | BAND_SCALARS).items()},
    "g_tau": ("k tau", "cluster Green function G(K,tau) = -<T c c+>"),
    "g_omega": ("k omega_n", "cluster Green function G(K,i omega_n)"),
    "sigma": ("k omega_n", "self-energy Sigma(K,i omega_n)"),
    "spin_tau": ("k tau", "cluster spin correlation, the integrand of chi_spin_cluster"),
    "charge_tau": ("k tau", "connected cluster charge correlation, the integrand of chi_charge_cluster"),
    "chi_spin_cluster": ("k", "static spin susceptibility of the cluster in its fixed bath"),
    "chi_charge_cluster": ("k", "static charge susceptibility of the cluster in its fixed bath"),
    "band_g_tau": ("k tau", "coarse-grained Green function of the band"),
    "band_g_omega": ("k omega_n", "coarse-grained Green function of the band"),
}


def scalars_of(model: Model) -> list[str]:
    return [*SCALARS, *(BAND_SCALARS if model.orbitals > 1 else ())]


def measured_of(model: Model) -> list[str]:
    return [name for name in MEASURED if model.orbitals > 1 or not name.startswith(("band_", "filling"))]
