"""The real-frequency Σ where it is a matrix, continued directly: no root of such a Ḡ is known to be the causal one.

Σ(K, z) = Σ∞ + ∫ dω ρ(ω)/(z − ω), with a matrix ρ ≥ 0. So v†ρv is a spectrum for every vector v. The v are the
eigenvectors of Σ(K, iπT), and sums of two wherever Σ joins those by more than its noise.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.lattice.ordered_blocks import OrderedBlocks
from dcaqmc.maxent.continuation import Continuation
from dcaqmc.maxent.grid import frequency_grid
from dcaqmc.maxent.kramers_kronig import hilbert_matrix
from dcaqmc.results.variables import stored_channels
from dcaqmc.solvers.table import solver_of
from dcaqmc.spectra.cluster import ClusterSpectra

_WIDER = 1.6  # than the spectra, since Σ is made of three particles
_SPLINE_DECAY = 2 - 3**0.5
_WEIGHTLESS = 1e-6  # in units of (πT)²
_SIGNIFICANT = 4  # errors, at any time


def continued_self_energy(spectra: ClusterSpectra) -> tuple[Complex, dict[str, Continuation]]:
    """Σ[sample, channel, ω] at ω + iη, and the fits by name. With an order, the partner's Σ is a third part.

    A sample's Σ takes in the change of its μ.
    """
    result, blocks, options, reach = spectra.result, spectra.host.blocks, spectra.options, _WIDER * spectra.reach
    cluster, omega = blocks.cluster, frequency_grid(-reach, reach, spectra.host.grid.beta, options.points)
    fits: dict[str, Continuation] = {}
    done: list[tuple[Real, Real]] = []
    probed_static, probed = (
        spectra.host.grid.split_in_time(result["probe_sigma"]) if "probe_sigma" in result else (None, None)
    )
    bins = blocks.matrices(_whole(blocks, result["bin_sigma_tau"]))
    probed = None if probed is None else blocks.matrices(_whole(blocks, probed))
    lowest, size = blocks.matrices(stored_channels(result, "sigma")[:, :1]), bins.shape[-1]
    densities = np.zeros((options.resamples + 1, cluster.size, len(omega), size, size), complex)
    for k, members in zip(cluster.wedge, np.bincount(cluster.classes), strict=True):
        mixed = lowest[k, 0] * (0.3 + 1j)
        vectors = np.linalg.eigh(mixed + mixed.conj().T)[1]
        own, density = vectors.conj().T @ bins[:, k] @ vectors, np.zeros_like(densities[:, k])
        for index, (first, second, phase) in enumerate(_projections(own)):
            vector = vectors[:, first] + phase * vectors[:, second]
            data = (bins[:, k] @ vector @ vector.conj()).real
            its_probes = None if probed is None else (probed[:, k] @ vector @ vector.conj()).real
            values = next((values for other, values in done if np.allclose(data, other, atol=1e-9)), None)
            if values is None:
                fit, values = _continued(spectra, omega, data, its_probes)
                done.append((data, values))
                fits |= {f"Sigma{momentum_name(cluster.momenta[k])}, mode {index + 1}": fit} if fit else {}
            if phase:
                values = values - density[..., first, first] - density[..., second, second]
                density[..., first, second] += values * np.conj(phase) / 2
                density[..., second, first] += values * phase / 2
            else:
                density[..., first, first] = values
        weights, modes = np.linalg.eigh(vectors @ density @ vectors.conj().T)
        densities[:, k] = members * (modes * np.maximum(weights, 0)[..., None, :]) @ modes.conj().swapaxes(-1, -2)
    channels = _whole(blocks, blocks.symmetrised(_channels(blocks, densities)))
    static = np.tile(result["sigma_static"], (options.resamples + 1, 1))
    static[1:] -= np.outer(spectra.draws.mu, blocks.unit)
    if "bin_sigma_static" in result:
        static[1:] += spectra.draws.changes(result["bin_sigma_static"], probed_static)
    if isinstance(blocks, OrderedBlocks):
        static = np.hstack([static, blocks.partner(static[:, : cluster.size, None])[..., 0]])
    return static[..., None] + channels @ hilbert_matrix(omega, np.add(spectra.omega, 1j * spectra.broadening)), fits


def _mirrored(blocks: OrderedBlocks, values: Real) -> Real:
    """The partner's function of τ, or its spectrum on an even grid."""
    return values[..., ::-1] if blocks.order.is_pairing else values[..., blocks.partners, :]


def _whole(blocks: Blocks, values: Real) -> Real:
    if not isinstance(blocks, OrderedBlocks):
        return values
    return np.concatenate([values, _mirrored(blocks, blocks.parts(values)[0])], axis=-2)


def _channels(blocks: Blocks, densities: Complex) -> Real:
    """An order's two partners were fitted apart, and are one function."""
    if not isinstance(blocks, OrderedBlocks):
        return blocks.channels(densities).real
    own, across, other = (densities[..., a, b].real for a, b in ((0, 0), (0, 1), (1, 1)))
    side = -1 if blocks.order.is_pairing else 1
    return np.concatenate([own + _mirrored(blocks, other), across + side * _mirrored(blocks, across)], axis=-2) / 2


def _projections(bins: Complex) -> Iterator[tuple[int, int, complex]]:
    """(a, b, phase) for the vectors a + phase × b, from bins[bin, τ, a, b]. First come those with no second part."""
    size, floor = bins.shape[-1], 1e-7 * np.abs(bins.mean(axis=0)).max()
    yield from ((a, a, 0) for a in range(size))
    for (a, b), phase in itertools.product(itertools.combinations(range(size), 2), (1, 1j)):
        part = (phase * bins[..., a, b]).real
        if np.any(np.abs(part.mean(axis=0)) > _SIGNIFICANT * part.std(axis=0) / max(1, len(part) - 1) ** 0.5 + floor):
            yield a, b, phase


def _continued(
    spectra: ClusterSpectra, omega: Real, bins: Real, probed: Real | None
) -> tuple[Continuation | None, Real]:
    """The fit, and the samples [sample, ω] of the spectrum with its own weight."""
    result, options, grid = spectra.result, spectra.options, spectra.host.grid
    signs, rows = result["bin_weight"] * result["bin_sign"], np.arange(options.resamples)
    sums = result["bin_weight"][:, None] * bins
    weight = -(sums[:, 0] + sums[:, -1]).sum() / signs.sum()
    if weight < _WEIGHTLESS * grid.omega[0] ** 2 or sums.sum() * signs.sum() >= 0:
        return None, np.zeros((len(rows) + 1, len(omega)))
    model = "flat" if options.model == "flat" else "gaussian"
    fit = spectra.fit(
        lambda values: values / weight,
        bins,
        probed,
        covariance=_step_error(spectra),
        width=_model_width(spectra),
        omega=omega,
        model=model,
    )
    return fit, weight * np.array([fit.spectrum, *fit.samples[rows % len(fit.samples)]])


def _model_width(spectra: ClusterSpectra) -> float:
    """Return the width of Σ's default model: that of three particles, each with the exact width of the local spectrum.

    A width that is estimated from Σ(τ) rests on its ends, which are its noisiest part. Through the default model that
    noise would move Im Σ(0), and so the resistivity, by more than all the rest of the noise does.
    """
    return 3**0.5 * spectra.moments().width


def _step_error(spectra: ClusterSpectra) -> Real | float:
    """A time step shifts Σ(iω) alike up to ω = π/Δτ. In time that is a spike at both ends, which keeps the weight.

    Its size is about Δτ times the band's reach. As an error of that size, it draws no weight to high frequencies.
    """
    if not (steps := solver_of(spectra.result.settings).time_steps):
        return 0.0
    from_end = np.minimum(np.arange(steps + 1), np.arange(steps + 1)[::-1])
    covariance = np.diag(
        (spectra.host.embedding.band.reach * spectra.host.grid.step / 2 * _SPLINE_DECAY**from_end) ** 2
    )
    covariance[0, -1] = covariance[-1, 0] = -covariance[0, 0]
    return covariance
