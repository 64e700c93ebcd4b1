"""Second-order perturbation theory on the real axis, as a default model; and the tail of a self-energy."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import tail_moments
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.loop.host import Bath, Host
from dcaqmc.maxent.continuation import maximum_entropy
from dcaqmc.maxent.data import from_errors
from dcaqmc.maxent.grid import frequency_grid
from dcaqmc.maxent.kramers_kronig import binned_spectrum, hilbert_matrix
from dcaqmc.results.result import Result
from dcaqmc.solvers.perturbation import SecondOrder, centred

_ERROR = 1e-4  # to which the noise-free second-order term is fitted
_NEGLIGIBLE = 1e-6


def tail_of(result: Result) -> tuple[float, float]:
    """Σ₀ and Σ₁ of the stored Σ → Σ₀ + Σ₁/iω, from its highest frequency. Both are the same at all K."""
    last = result["sigma"][:, -1].mean()
    return last.real, max(-last.imag * result["omega_n"][-1], 0.0)


def second_order_spectra(result: Result, host: Host, embedding: Embedding, z: Complex) -> Real:
    """Ā[K, z] = −Im Ḡ/π with Σ = Σ₀ + Σ₁ s(K, z), where Σ₀ and Σ₁ are the run's own.

    s is the second-order self-energy in the run's bath, scaled to unit weight. Its spectrum is smooth, so it
    is s that is continued. Coarse-graining on the real axis then puts in the sharp edges and peaks of the
    band, which no imaginary-time data resolve. `embedding` must be good for Im z.
    """
    grid, cluster, density = host.grid, host.cluster, float(result["density"])
    bath = centred(host, Bath(float(result["mu"]), result["bath"]))
    second = SecondOrder(host, bath, density).self_energy(density)
    shift, weight = tail_moments(second, grid.omega)
    reach = 3 * host.embedding.band.reach + 2 * np.abs(z.real).max()
    omega = frequency_grid(-reach, reach, grid.beta)
    hilbert = hilbert_matrix(omega, z)
    shapes = np.zeros((len(cluster.wedge), len(z)), dtype=complex)
    for place, k in enumerate(cluster.wedge):
        if weight[k] > _NEGLIGIBLE * grid.omega[0] ** 2:
            in_time = grid.closed(grid.to_time((second[k] - shift[k]) / weight[k]))
            data = from_errors(grid.tau, grid.beta, in_time, _ERROR)
            shapes[place] = maximum_entropy(data, omega=omega, resamples=0).spectrum @ hilbert
    constant, strength = tail_of(result)
    sigma = (constant + strength * shapes[cluster.classes]).astype(complex)
    return binned_spectrum(z.real, embedding.coarse_grain(z + complex(bath.mu), sigma))
