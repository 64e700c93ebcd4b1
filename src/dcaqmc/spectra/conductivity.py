"""The optical conductivity and the resistivity of a result, from its real-frequency Σ."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from dcaqmc.arrays import Complex, Real
from dcaqmc.log import Log
from dcaqmc.maxent.grid import cell_edges
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.spectra.bubble import Bubble
from dcaqmc.spectra.cluster import ClusterSpectra

_FEWEST_STEPS, _MOST_STEPS = 400, 8192
_WORK, _WORK_OF_SAMPLES = 2e7, 1.5e7  # elements of G
_MOST_SAMPLES = 24
_SPARSE = 0.03  # of the highest density of states
_THERMAL = 4  # T: the frequencies that carry a steady current


def add_conductivity(contents: Contents, spectra: ClusterSpectra, sigmas: Complex, log: Log) -> list[str]:
    """From Σ[sample, channel, ω + iη]. Returns warnings."""
    settings, blocks, mu, model = spectra.result.settings, spectra.host.blocks, spectra.result["mu"], spectra.host.model
    sigmas = sigmas[: 1 + _MOST_SAMPLES]
    sigmas = sigmas - 1j * spectra.broadening * np.gradient(sigmas, spectra.omega, axis=-1)  # down to the real axis
    matrices = blocks.matrices(sigmas)[:, blocks.cluster.wedge]
    omega, is_resolved = _even_grid(spectra, matrices[0], contents["dos_fermi"])
    elements = len(omega) * (model.orbitals * (1 + bool(model.ordering))) ** 2
    # Peaks must be half a step wide, but a gap has none.
    states = np.interp(
        omega, spectra.omega, contents["dos"] + (contents["band_dos"] if model.has_band and not model.ordering else 0)
    )
    least = (omega[1] - omega[0]) / 2 * np.clip(states / (_SPARSE * states.max()), 1e-4, 1)
    rough = Bubble(settings, mu, omega, _WORK_OF_SAMPLES / len(sigmas) / elements)
    samples = np.array([rough(_on_grid(spectra.omega, each, omega, least), least)[0] for each in matrices])
    values, weight = Bubble(settings, mu, omega, _WORK / elements)(
        _on_grid(spectra.omega, matrices[0], omega, least), least
    )

    steps, nu = omega - omega[0], contents["nu"]
    is_sharp = np.interp(nu[1], steps, values) < 0.6 * values[0]
    averages, scatter = (
        _on_steps(steps, values, nu, is_sharp),
        _on_steps(steps, samples[1:], nu, is_sharp).std(0, ddof=1),
    )
    unit = ("e^2/hbar times length", "e^2/hbar per layer", "e^2/hbar per length")[blocks.cluster.dimension - 1]
    contents.attributes["conductivity_unit"] = unit
    contents.add(
        "conductivity", "nu", averages, f"optical conductivity of the bubble, with no vertex, in {unit}", scatter
    )
    is_super = bool(model.ordering and model.ordering.is_pairing and spectra.result.attributes["has_order"])
    resistivity = 0.0 if is_super else 1 / max(values[0], 1e-300)
    # In a gap, or under a sharp Drude peak, σ(0) depends on that floor of −Im Σ. Doubling it shows how much.
    broadened = rough(_on_grid(spectra.omega, matrices[0], omega, 2 * least), 2 * least)[0][0]
    logarithms = np.log(np.maximum([broadened, *samples[:, 0]], 1e-300))
    error = resistivity * np.hypot(logarithms[2:].std(ddof=1), logarithms[0] - logarithms[1])
    contents.add("resistivity", "", resistivity, f"1/conductivity at nu = 0, which is in {unit}", error)
    share = cumulative_trapezoid(values, steps)[-1] / weight if weight else np.nan
    contents.add("conductivity_sum_rule", "", share, "integral of the conductivity over that of the f-sum rule")
    log.line(
        f"  resistivity: {with_error(resistivity, error)}, in 1/({unit}); from the bubble, with the vertex left out"
    )
    rest = "; the vertex and the supercurrent have the rest" if is_super else ""
    log.line(f"  the conductivity has {share:.1%} of the weight that the f-sum rule gives{rest}")
    if is_resolved or is_super:
        return []
    return ["the Drude peak is narrower than the frequencies can resolve, so the resistivity is only an upper bound"]


def _even_grid(spectra: ClusterSpectra, sigma: Complex, at_fermi: float) -> tuple[Real, bool]:
    """With steps as wide as a quasiparticle, if that can be afforded. Tells if no peak at ω = 0 is then broadened."""
    beta, span, lowest = spectra.host.grid.beta, np.ptp(spectra.omega), spectra.result["sigma"][..., 0].imag.min()
    near = sigma[:, np.abs(spectra.omega) < _THERMAL / beta + np.diff(spectra.omega).min()]
    rate = -np.einsum("kwaa->ka", near).imag.max() / near.shape[1]
    width = min(rate / (1 - lowest * beta / np.pi), 0.5 / beta)
    count = int(np.clip(span / max(width, 1e-300), _FEWEST_STEPS, _MOST_STEPS))
    is_resolved = bool(rate > span / count / 2 or at_fermi * span < 0.1)
    return np.linspace(spectra.omega[0], spectra.omega[-1], count + 1), is_resolved


def _on_grid(known: Real, sigma: Complex, omega: Real, least: Real) -> Complex:
    """Σ[K, a, b, ω] from Σ[K, known, a, b], with at least that damping."""
    sigma = make_interp_spline(known, sigma, 1, axis=1)(omega)
    transposed = sigma.swapaxes(-1, -2).conj()
    rates, modes = np.linalg.eigh((transposed - sigma) / 2j)
    damping = modes * np.maximum(rates, least[:, None])[..., None, :] @ modes.swapaxes(-1, -2).conj()
    return np.moveaxis((sigma + transposed) / 2 - 1j * damping, 1, -1)


def _on_steps(steps: Real, values: Real, nu: Real, is_sharp: bool) -> Real:
    """A peak that `is_sharp` keeps its weight, as each frequency then has the mean over its bin."""
    line, edges = make_interp_spline(steps, values, 1, axis=-1), np.minimum(cell_edges(nu), steps[-1])
    found = (
        np.diff(line.antiderivative()(edges)) / np.diff(cell_edges(nu)) if is_sharp else line(np.minimum(nu, steps[-1]))
    )
    return np.maximum(found, 0)
