"""The file X.spectra.nc of a run."""

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import Cluster, momentum_name
from dcaqmc.log import Log
from dcaqmc.maxent.continuation import Continuation
from dcaqmc.maxent.grid import quadrature_weights
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.spectra.cluster import NOMINAL_ACCURACY, ClusterSpectra
from dcaqmc.spectra.conductivity import add_conductivity
from dcaqmc.spectra.lattice import (
    add_lattice_spectra,
    add_matrix_self_energy,
    add_self_energy,
    by_roots,
    coarse_grained,
)
from dcaqmc.spectra.options import Options
from dcaqmc.spectra.output import (
    add_cluster_spectra,
    add_density_of_states,
    add_orbital_spectra,
    add_sides,
    add_spin_spectrum,
    report_fits,
)
from dcaqmc.spectra.roots import TOLERANCE
from dcaqmc.spectra.self_energy import continued_self_energy
from dcaqmc.spectra.spin_path import add_spin_path

_HARMLESS, _NOTABLE_WEIGHT = 0.002, 0.02
_WRONG_WEIGHT = 0.03
_DIP = 0.3


def spectra_of_run(result: Result, options: Options, log: Log, previous: Contents | None = None) -> Contents:
    """All of the paper's part 3. Without `previous` spectra, that default model is the Gaussian."""
    model = result.settings.model
    spectra = ClusterSpectra(result, options, previous)
    if options.self_energy == "roots" and spectra.has_matrices:
        raise InputError(f"the self-energy of {result.path} is a matrix, and cannot be found by roots; leave that out")
    if options.self_energy == "direct" and "bin_sigma_tau" not in result:
        raise InputError(f"{result.path} keeps no bins of its self-energy; raise final_sweeps, and run it again")
    cluster = spectra.host.cluster
    bins = len(result["bin_sign"])
    data = f"{bins} bins" if bins > 1 else f"data without noise, fitted to {NOMINAL_ACCURACY:g} of their largest value"
    log.line(f"{result.path}: beta = {model.beta:g}, Nc = {cluster.size}, {data}")
    fits = [spectra.at_momentum(momentum) for momentum in cluster.wedge]
    local, spin = spectra.local() if cluster.size > 1 else fits[0], spectra.local_spin()

    contents = result.derived("spectra")
    _describe(contents, model.beta, result["tau"], options, previous)
    contents.attributes |= {"broadening": spectra.broadening, "interpolation": options.interpolation}
    contents.add("mu", "", result["mu"], "chemical potential, from which omega is measured")
    contents.add("K", "k dim", result["K"], "cluster momenta")
    add_density_of_states(contents, local)
    add_cluster_spectra(contents, fits, cluster.classes)
    contents.add("a_cluster_exact_mean", "k", spectra.means, "mean frequency, from the tail of Sigma")
    contents.add("a_cluster_exact_width", "k", spectra.widths, "standard deviation, from the tail of Sigma")
    add_spin_spectrum(contents, spectra.bosonic_grid, spin)

    names = [momentum_name(cluster.momenta[momentum]) for momentum in cluster.wedge]
    exact = {name: (spectra.means[k], spectra.widths[k]) for name, k in zip(names, cluster.wedge, strict=True)}
    exact["local"] = spectra.moments()[1:]
    named = dict(zip(names, fits, strict=True)) | {"local": local}
    if spin is not None:
        named["spin"] = spin
    if model.has_orbitals:
        firsts, classes = np.unique(np.min([each.orbitals for each in cluster.symmetries], 0), return_inverse=True)
        orbitals = {f"orbital {a + 1}": spectra.of_orbital(a) for a in firsts}
        exact |= {f"orbital {a + 1}": spectra.moments(orbitals=[a])[1:] for a in firsts}
        add_orbital_spectra(contents, list(orbitals.values()), classes)
        named |= orbitals
    if model.ordering and not model.ordering.is_pairing:
        sides = {"majority": spectra.of_side(1), "minority": spectra.of_side(-1)}
        add_sides(contents, sides)
        named |= sides
    route = "roots" if "bin_sigma_tau" not in result else options.self_energy
    direct, of_sigma = continued_self_energy(spectra) if route != "roots" or spectra.has_matrices else (None, {})
    warnings = report_fits(contents, named | of_sigma, exact, log)
    if spin is None:
        warnings.append(
            "the local spin spectrum is left out, since the spin's fluctuations cannot be told from the noise, "
            "as where a moment is saturated"
        )
    if direct is not None and spectra.has_matrices:
        sigmas, contents.attributes["self_energy"] = direct, "direct"
        add_matrix_self_energy(contents, spectra, sigmas)
    else:
        sigmas = _of_one_orbital(contents, spectra, fits, direct, log)
        warnings += _root_warnings(contents, cluster)
    add_lattice_spectra(contents, spectra, sigmas)
    # The conductivity is all in Im Σ near ω = 0. In a metal the roots ripple there, and in a gap they alone are sharp.
    is_metal = contents["gap_ratio"] > _DIP
    warnings += add_conductivity(contents, spectra, direct if is_metal and direct is not None else sigmas, log)
    if result["double_occupancy_bath_err"] and "probe_g_tau" not in result:
        warnings.append("this file keeps no G(tau) of its probes, so these errors leave out the noise in the bath")
    warnings += _sum_rule_warnings(contents)
    warnings += add_spin_path(contents, result, options, log, previous)
    warnings += result.doubts
    if not result.attributes["loop_is_done"]:
        warnings.append("the run had not converged, so these are not the self-consistent spectra")
    return _with_warnings(contents, warnings, log)


def _describe(contents: Contents, beta: float, tau: np.ndarray, options: Options, previous: Contents | None) -> None:
    model = "gaussian" if options.model == "previous" and previous is None else options.model
    contents.attributes |= {"beta": beta, "rule": options.rule, "default_model": model}
    contents.add("tau", "tau", tau, "imaginary time")


def _of_one_orbital(
    contents: Contents, spectra: ClusterSpectra, fits: list[Continuation], direct: Complex | None, log: Log
) -> Complex:
    """The paper's roots, unless they fail where there is spectral weight and the `direct` Σ is at hand."""
    found = None if direct is not None and spectra.options.self_energy == "direct" else by_roots(spectra, fits)
    how, contents.attributes["self_energy"] = "continued directly", "direct"
    if found and (failed := found[2] > TOLERANCE).any():
        lost = (failed * contents["a_cluster"]) @ quadrature_weights(spectra.omega)
        cause = (
            f"no causal one reproduces A(K,omega) at {np.count_nonzero(failed)} of its {failed.size} points, which "
            f"hold {lost.mean():.1%} of the spectral weight"
        )
        found, how = (
            (None, f"{how}, since {cause}") if direct is not None and lost.max() > _HARMLESS else (found, cause)
        )
    elif found:
        how = "found at every K and omega"
    if found:
        contents.attributes["self_energy"] = "roots"
    else:
        assert direct is not None
        found = coarse_grained(spectra, direct)
    log.line(f"  self-energy at omega + {spectra.broadening:.2g}i: {how}")
    add_self_energy(contents, spectra, *found)
    return found[0]


def _root_warnings(contents: Contents, cluster: Cluster) -> list[str]:
    """A failure matters as far as there is spectral weight."""
    lost = (contents["sigma_failed"] * contents["a_cluster"]) @ quadrature_weights(contents["omega"])
    return [
        f"at K = {momentum_name(cluster.momenta[k])}, no causal self-energy reproduces the spectrum at frequencies "
        f"that hold {lost[k]:.0%} of its weight (G is off by up to {contents['sigma_mismatch'][k].max():.1%}). "
        "They are marked in the variable sigma_failed; A(k,omega) is less certain there"
        + (". Try --model perturbation" if contents.attributes["default_model"] != "perturbation" else "")
        for k in cluster.wedge
        if lost[k] > _NOTABLE_WEIGHT
    ]


def _sum_rule_warnings(contents: Contents) -> list[str]:
    """A Σ that was kept causal by force, or is not resolved, breaks Kramers-Kronig and so the sum rule."""
    return [
        f"A(k,omega) misses its sum rule: the weight of {name} is off by up to {excess:.0%}. The self-energy was not "
        "found at some frequencies, or is too sharp for their grid. Try another --model, or raise --points or "
        "--broadening"
        for name in ("path_a", "band_path_a", "band_a_cluster")
        if name in contents and (excess := np.abs(contents[f"{name}_sum_rule"] - 1).max()) > _WRONG_WEIGHT
    ]


def _with_warnings(contents: Contents, warnings: list[str], log: Log) -> Contents:
    for warning in warnings:
        log.warn(warning)
    contents.attributes["warnings"] = "\n".join(warnings)
    return contents
