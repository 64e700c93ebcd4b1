"""The text of the log."""

import numpy as np

from dcaqmc.lattice.cluster import Cluster, momentum_name
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.parameters.study import Study
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import Iteration
from dcaqmc.results.variables import BAND_SCALARS, SCALARS
from dcaqmc.solvers.table import solver_of
from dcaqmc.version import VERSION

ITERATION_HEADER = (
    "iteration         mu    density    sign  accept     change      noise        rho   seconds   distance   by noise"
)
GAP_LINE = (
    "the filling lies in a gap, where it does not fix mu within the noise; mu is set near the middle of the gap, "
    "where Re G(i pi T) = 0"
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


def hamiltonian(model: Model) -> str:
    band = _DISPERSIONS[model.lattice] + " - 2tperp (cos kx - cos ky)^2 cos kz" * bool(model.tperp)
    values = {"t": model.t, "t'": model.tprime, "tperp": model.tperp or None, "U": model.U}
    if model.hamiltonian == "anderson":
        values |= {"V": model.hybridization, "ef": model.ef}
    terms = _HAMILTONIANS[model.hamiltonian]
    if model.disorder:
        values["W"] = model.disorder
        law = "uniform in +-W/2" if model.distribution == "box" else "= +-W/2"
        terms += f" + sum_i v_i {'nf' if model.orbitals > 1 else 'n'}_i, v_i {law}"
    values |= {"mu": model.mu, "filling": model.filling}
    return "\n".join(
        [
            terms,
            f"eps_k = {band}",
            ", ".join(f"{name} = {value:g}" for name, value in values.items() if value is not None),
        ]
    )


def heading(settings: Settings, ranks: int) -> str:
    size, threads = settings.parallel.block_size, settings.parallel.threads
    layout = f"ranks {ranks}, chains {ranks // size}, block_size {size}, threads {threads}, seed {settings.qmc.seed}"
    return f"dcaqmc {VERSION}: {layout}\n{hamiltonian(settings.model)}"


def description(settings: Settings) -> str:
    kind = "DCA" if settings.cluster.embedding == "dca" else "isolated"
    vectors = " ".join("(" + ",".join(map(str, vector)) + ")" for vector in settings.cluster.vectors)
    return (
        f"{kind} cluster, Nc = {settings.cluster.nc}, spanned by {vectors}; "
        f"beta = {settings.model.beta:g} {solver_of(settings).description}"
    )


def iteration_line(number: int, step: Iteration) -> str:
    return (
        f"{number:9d} {step.mu:10.5f} {step.density:10.5f} {step.sign:7.3f} {step.acceptance:7.3f} "
        f"{step.change:10.2e} {step.noise:10.2e} {step.rho:10.2e} {step.seconds:9.1f} "
        f"{step.distance:10.2e} {step.distance_noise:10.2e}"
    )


def summary(contents: Contents, cluster: Cluster) -> list[str]:
    names = [name for name in SCALARS | BAND_SCALARS if name in contents]
    lines = [f"  {name:18} {with_error(contents[name], contents.error(name))}" for name in names]
    sigma, error = contents["sigma"][:, 0], contents.error("sigma")[:, 0]
    lines.append(f"  {'K':18} {'Re Sigma(K, i pi T)':22} Im Sigma(K, i pi T)")
    for k in cluster.wedge:
        real, imaginary = (with_error(part(sigma[k]), part(error[k])) for part in (np.real, np.imag))
        lines.append(f"  {momentum_name(cluster.momenta[k]):18} {real:22} {imaginary}")
    attributes = contents.attributes
    lines.append(f"autocorrelation times, in sweeps: {attributes['autocorrelation_times'] or 'none'}")
    lines.append(f"sweeps in {attributes['precision']} precision; largest drift of G {attributes['drift']:.1e}")
    lines.append(f"seconds: {attributes['seconds']}")
    return lines + [f"warning: {warning}" for warning in attributes["warnings"].splitlines()]


def convergence_line(iterations: int, averaged: int) -> str:
    return f"converged in {iterations} iterations" + f"; {averaged} were averaged" * (averaged > 2)


def closing_lines(study: Study) -> list[str]:
    """A scan with several time steps has dealt with their error itself."""
    is_extrapolated = len({point.model.beta for point in study.points}) < len(study.points)
    return [] if is_extrapolated else solver_of(study.points[-1]).closing_lines()
