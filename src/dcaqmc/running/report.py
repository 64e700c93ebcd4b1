"""The text of the log."""

import re
from collections.abc import Iterable

import numpy as np

from dcaqmc.crystal.crystal import whole_crystal
from dcaqmc.lattice.cluster import Cluster, momentum_name
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import Iteration
from dcaqmc.results.variables import BAND_SCALARS, ORDER_SCALARS, SCALARS
from dcaqmc.solvers.seam import Solver
from dcaqmc.solvers.table import solver_of
from dcaqmc.version import VERSION

# The title, width and format of each column of an iteration, and whether it is only for solvers that sample.
_COLUMNS = {
    "mu": ("mu", 10, ".5f", False),
    "density": ("density", 10, ".5f", False),
    "sign": ("sign", 7, ".3f", True),
    "acceptance": ("accept", 7, ".3f", True),
    "change": ("change", 10, ".2e", False),
    "noise": ("noise", 10, ".2e", True),
    "rho": ("rho", 10, ".2e", False),
    "seconds": ("seconds", 9, ".1f", False),
    "distance": ("distance", 10, ".2e", False),
    "distance_noise": ("by noise", 10, ".2e", True),
}
GAP_LINE = (
    "the filling lies in a gap, where it does not fix mu within the noise; mu is set near the middle of the gap, "
    "where electrons and holes decay alike in imaginary time"
)
_HAMILTONIANS = {
    "hubbard": "H = sum_{k,s} (eps_k - mu) n_ks + U sum_i (n_i,up - 1/2)(n_i,down - 1/2)",
    "anderson": "H = sum_{k,s} [(eps_k - mu) c+_ks c_ks + (ef - mu) f+_ks f_ks + V (c+_ks f_ks + h.c.)]"
    " + U sum_i (nf_i,up - 1/2)(nf_i,down - 1/2)",
}
_DISPERSIONS = {
    "chain": "-2t cos k - 2t' cos 2k",
    "square": "-2t (cos kx + cos ky) - 4t' cos kx cos ky",
    "cubic": "-2t sum_a cos k_a - 4t' sum_{a<b} cos k_a cos k_b",
}


def hamiltonian(settings: Settings) -> str:
    model = settings.model
    terms, values = (
        _HAMILTONIANS[model.hamiltonian],
        {"t": model.t, "t'": model.tprime, "tperp": model.tperp or None, "U": model.U},
    )
    if model.has_orbitals:
        terms = "H = sum_{k,s} c+_ks (H(k) - mu) c_ks + sum_{pairs in a cell} U_ab (n_a - 1/2)(n_b - 1/2)"
        values |= {f"U_{number}": strength for number, strength in enumerate(model.orbital_U or (), 1)}
        values |= {"U'": model.Uprime or None, "J": model.J or None}
    elif model.U is None:
        values["U"] = model.interaction.largest
    if model.double_counting == "none":
        terms = re.sub(r"\((n[\w,]+) - 1/2\)\((n[\w,]+) - 1/2\)", r"\1 \2", terms)
    if model.has_band:
        values |= {"V": model.hybridization, "ef": model.ef}
    if model.disorder:
        values["W"] = model.disorder
        law = "uniform in +-W/2" if model.distribution == "box" else "= +-W/2"
        terms += f" + sum_i v_i {'nf' if model.has_band else 'n'}_i, v_i {law}"
    if order := model.ordering:
        values["field"] = model.field
        terms += f" - field {'(O + O+)' if order.is_pairing else 'O'}, with the O of order = '{model.order}'"
    values |= {f"level_{number}": level for number, level in enumerate(model.levels or (), 1)}
    values |= {"mu": model.mu, "filling": model.filling}
    numbers = ", ".join(f"{name} = {value:g}" for name, value in values.items() if value is not None)
    return "\n".join([terms, _band(settings), numbers])


def _band(settings: Settings) -> str:
    model, crystal = settings.model, settings.crystal
    if model.lattice in _DISPERSIONS:
        return f"eps_k = {_DISPERSIONS[model.lattice]}" + " - 2tperp (cos kx - cos ky)^2 cos kz" * bool(model.tperp)
    source, count = (
        f"the {model.lattice} lattice" if model.lattice else f"hoppings = {model.hoppings!r}",
        model.table.orbitals,
    )
    exchanges = sum(bool(np.any(operation.orbitals != np.arange(count))) for operation in model.crystal.operations)
    size, symmetries = model.table.dimension, len(model.crystal.operations)
    line = f"{'H(k)' if count > 1 else 'eps_k'} is that of {source}: {count} orbital{'s' * (count > 1)} in "
    line += f"{size} dimension{'s' * (size > 1)}, with {symmetries} symmetries"
    line += f", of which {exchanges} exchange orbitals" * bool(exchanges)
    if (free := len(whole_crystal(model.table, model.strengths, (False,) * count).operations)) > symmetries:
        line += f"\nU' and J act only inside a cell, and so break the other {free - symmetries} that the hoppings have"
    if not crystal.is_cubic:
        line += "\nmomenta are 2 pi times their coordinates in the reciprocal cell"
    if crystal.is_layered:
        axes = _vectors(crystal.basis[:2])
        line += f"\nthe cluster lies in a layer, with the others in mean field; K is for the axes {axes}"
    return line


def _vectors(vectors: Iterable[Iterable[int]]) -> str:
    return " ".join("(" + ",".join(map(str, vector)) + ")" for vector in vectors)


def heading(settings: Settings, ranks: int) -> str:
    size, threads = settings.parallel.block_size, settings.parallel.threads
    layout = f"ranks {ranks}, chains {ranks // size}, block_size {size}, threads {threads}, seed {settings.qmc.seed}"
    if not solver_of(settings).is_sampled:
        layout = f"ranks {ranks}, threads {threads}"
    return f"dcaqmc {VERSION}: {layout}\n{hamiltonian(settings)}"


def description(settings: Settings) -> str:
    kind = "DCA" if settings.cluster.embedding == "dca" else "isolated"
    vectors = _vectors(settings.cluster.vectors)
    return (
        f"{kind} cluster, Nc = {settings.cluster.nc}, spanned by {vectors}; "
        f"beta = {settings.model.beta:g} {solver_of(settings).description}"
    )


def iteration_header(is_sampled: bool) -> str:
    titles = [f" {title:>{width}}" for title, width, _, is_noisy in _COLUMNS.values() if is_sampled or not is_noisy]
    return "iteration" + "".join(titles)


def iteration_line(number: int, step: Iteration, is_sampled: bool) -> str:
    return f"{number:9d}" + "".join(
        f" {getattr(step, name):{width}{form}}"
        for name, (_, width, form, is_noisy) in _COLUMNS.items()
        if is_sampled or not is_noisy
    )


def summary(contents: Contents, solver: Solver) -> list[str]:
    names = [
        name
        for name in SCALARS | BAND_SCALARS | ORDER_SCALARS
        if name in contents and (solver.is_sampled or name != "sign")
    ]
    lines = [f"  {name:18} {with_error(contents[name], contents.error(name))}" for name in names]
    if not contents.attributes.get("has_order", True):
        lines.append("  the order cannot be told from zero")
    if "orbital_density" in contents:
        for name in ("orbital_density", "orbital_double_occupancy"):
            pairs = zip(contents[name], contents.error(name), strict=True)
            lines.append(
                f"  {name.removeprefix('orbital_')} by orbital: "
                + ", ".join("-" if np.isnan(x) else with_error(x, error) for x, error in pairs)
            )
    lines += _self_energy_lines(contents, solver.cluster)
    attributes = contents.attributes
    lines += solver.account(attributes)
    lines.append(f"seconds: {attributes['seconds']}")
    for warning in attributes["warnings"].splitlines():
        lines.append(f"warning: {warning}")
    if attributes["doubts"]:
        lines.append("so this result cannot be trusted, and the run ends with status 3")
    return lines


def _self_energy_lines(contents: Contents, cluster: Cluster) -> list[str]:
    """The diagonal, for the correlated orbitals."""
    sigma, error = contents["sigma"][..., 0], contents.error("sigma")[..., 0]
    places: dict[str, tuple[int, ...]] = {momentum_name(cluster.momenta[k]): (k,) for k in cluster.wedge}
    if sigma.ndim > 1:
        orbitals = np.flatnonzero(np.isfinite(contents["orbital_double_occupancy"])).tolist()
        places = {f"{name}, {a + 1}": (*k, a, a) for name, k in places.items() for a in orbitals}
    width = max(18, *map(len, places))
    lines = [f"  {'K' + ', orbital' * (sigma.ndim > 1):{width}} {'Re Sigma(K, i pi T)':22} Im Sigma(K, i pi T)"]
    for name, place in places.items():
        real, imaginary = (with_error(part(sigma[place]), part(error[place])) for part in (np.real, np.imag))
        lines.append(f"  {name:{width}} {real:22} {imaginary}")
    return lines


def convergence_line(iterations: int, averaged: int) -> str:
    return f"converged in {iterations} iterations" + f"; {averaged} were averaged" * (averaged > 2)


def closing_lines(study: Study) -> list[str]:
    """A scan with several time steps has dealt with their error itself."""
    is_extrapolated = any(len(study.given.listed(name)) > 1 for name in ("dtau", "slices"))
    return [] if is_extrapolated else solver_of(study.points[-1]).closing_lines()
