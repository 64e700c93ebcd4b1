"""Maximum entropy for the bins of a result: each Ḡ(K, τ), the local G(τ) and the local spin correlation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.grid import tail_moments
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.lattice.matrix_embedding import MatrixEmbedding
from dcaqmc.lattice.table_band import band_of
from dcaqmc.loop.host import Host
from dcaqmc.maxent.continuation import Continuation, Model, maximum_entropy
from dcaqmc.maxent.data import TimeData, from_bins, from_errors
from dcaqmc.maxent.grid import REACH, Moments, frequency_grid
from dcaqmc.maxent.kernels import Statistics
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.results.variables import stored_channels
from dcaqmc.spectra.draws import Draws
from dcaqmc.spectra.options import Options
from dcaqmc.spectra.perturbation import second_order_spectra, tail_of

Part = list[int] | slice
NOMINAL_ACCURACY = 1e-5  # of the largest value
_CLEAR_OF_NOISE = 3  # errors
_FINEST = {1: 20, 2: 5, 3: 2}  # how many times below its default η may go


class ClusterSpectra:
    """The continuations of one result, on a common grid. `previous` holds the spectra of a hotter run."""

    def __init__(self, result: Result, options: Options, previous: Contents | None = None) -> None:
        self.result, self.options = result, options
        self.host = Host(result.settings, len(result["omega_n"]))
        self.previous = previous if options.model == "previous" else None
        if self.previous is not None:
            _check_same_momenta(self.previous, result)
        model, band = self.host.model, self.host.embedding.band
        if self.has_matrices and options.model == "perturbation":
            has = "an order, and the model perturbation is for a normal state"
            has = has if model.ordering else "several orbitals, and the model perturbation is for one"
            raise InputError(f"{result.path} has {has}; take another")
        self._means, self._widths = exact_moments(self.host, result)
        self.means, self.widths = _merged(self._means, self._widths, 1)
        # A narrow level has satellites, and a band has edges, many of its own widths away.
        scale = band.reach + abs(model.hybridization) + abs(model.ef) + abs(model.interaction.largest)
        away = abs(result["mu"] - band.centre - model.interaction.shift.mean())
        self.reach = max((np.abs(self._means) + REACH * self._widths).max(), 1.25 * scale + away)
        low, high = options.omega_range or (-self.reach, self.reach)
        if not low < self.means.min() <= self.means.max() < high:
            raise InputError(
                f"the frequency range {low:g} to {high:g} leaves out most of the spectrum of {result.path}, "
                f"whose levels are centred from {self.means.min():.3g} to {self.means.max():.3g}. Widen it"
            )
        self.omega = frequency_grid(low, high, model.beta, options.points)
        self.draws = Draws(result, options.resamples)
        self.broadening = _broadening(result.settings, options.broadening)

    @property
    def has_matrices(self) -> bool:
        return isinstance(self.host.embedding, MatrixEmbedding)

    @cached_property
    def embedding(self) -> Embedding:
        """Of one orbital, near the real axis."""
        return Embedding(self.result.settings, self.broadening)

    def at_momentum(self, momentum: int) -> Continuation:
        """Ā(K, ω), as a mean over any orbitals."""
        return self._fermionic([momentum], lambda hotter: hotter["a_cluster"][momentum])

    def local(self) -> Continuation:
        """The density of states, continued directly from the local G(τ)."""
        return self._fermionic(range(len(self.means)), lambda hotter: hotter["dos"])

    def of_orbital(self, orbital: int) -> Continuation:
        return self._fermionic(range(len(self.means)), lambda hotter: hotter["orbital_dos"][orbital], [orbital])

    def of_side(self, side: int) -> Continuation:
        """The density of states of the spins or sites that an order fills more (1) or less (−1)."""
        result, own = self.result, self.host.blocks.orbitals[0]
        normal = result["bin_g_tau"][:, :, own] if self.host.model.has_orbitals else result["bin_g_tau"]
        bins, probed = np.concatenate([normal, result["bin_anomalous_g_tau"]], axis=1), result.get("probe_g_tau")
        weights = np.repeat([1, side], self.host.cluster.size) / self.host.cluster.size
        weight, mean, width = self.moments(orbitals=[own * self.host.model.has_orbitals])
        shift = np.split(result["sigma_static"], 2)[1].mean() - self.host.model.field
        moments = Moments(weight, mean + side * shift, max(width**2 - shift**2, width**2 / 16) ** 0.5)
        model: Model = "flat" if self.options.model == "flat" else "gaussian"
        return self.fit(lambda values: weights @ values, bins, probed, omega=self.omega, model=model, moments=moments)

    def moments(self, momenta: Sequence[int] | slice = slice(None), orbitals: Part = slice(None)) -> Moments:
        means, widths = _merged(
            self._means[momenta][:, orbitals].ravel(), self._widths[momenta][:, orbitals].ravel(), 0
        )
        return Moments(1.0, float(means), float(widths))

    @cached_property
    def bosonic_grid(self) -> Real:
        """Frequencies that are symmetric about ν = 0, and include it."""
        return frequency_grid(-self.reach, self.reach, self.host.model.beta, self.options.points | 1)

    def local_spin(self) -> Continuation | None:
        """Return Im χ(ν)/(πν) of the local spin, or None if the static χ is lost in the noise.

        That happens where a moment is saturated, so that almost nothing is left of χ(τ) but its ordered part.
        """
        if self.result["chi_local"] <= _CLEAR_OF_NOISE * self.result.error("chi_local"):
            return None
        options, previous = self.options, self.previous
        model: Model = "flat" if options.model == "flat" else "gaussian"
        if previous is not None and "spin_spectrum" in previous:
            nu, spectrum = previous["nu"], previous["spin_spectrum"]
            model = np.append(-nu[:0:-1], nu), np.append(spectrum[:0:-1], spectrum)
        bins, probed = self.result["bin_spin_tau"], self.result.get("probe_spin_tau")
        covariance = 0.0
        if self.host.model.ordering:  # the bins hold the ordered moment too, which is no fluctuation
            mean = np.average(bins, 0, self.result["bin_weight"]) / self.result["sign"]
            bins = bins - np.multiply.outer(self.result["bin_sign"], mean - self.result["spin_tau"])
            covariance = (self.result.error("chi_local") / self.host.model.beta) ** 2  # its noise is the same at all τ
        omega = self.bosonic_grid
        return self.fit(lambda values: values.mean(axis=1), bins, probed, "boson", covariance, omega=omega, model=model)

    def _fermionic(
        self, momenta: Sequence[int], earlier: Callable[[Contents], Real], orbitals: Part = slice(None)
    ) -> Continuation:
        bins = self.result["bin_g_tau"]
        probed = self.result.get("probe_orbital_g_tau" if bins.ndim > 3 else "probe_g_tau")
        model: Model = "flat" if self.options.model == "flat" else "gaussian"
        if self.previous is not None:
            model = self.previous["omega"], earlier(self.previous)
        elif self.options.model == "perturbation":
            model = self.omega, self._second_order[momenta].mean(axis=0)

        def chosen(values: Real) -> Real:
            return (values[:, :, orbitals].mean(axis=2) if values.ndim > 3 else values)[:, momenta].mean(axis=1)

        return self.fit(chosen, bins, probed, omega=self.omega, model=model, moments=self.moments(momenta, orbitals))

    def fit(
        self,
        chosen: Callable[[Real], Real],
        bins: Real,
        probed: Real | None,
        statistics: Statistics = "fermion",
        covariance: Real | float = 0.0,
        **details: Any,
    ) -> Continuation:
        """Of the function of τ that is `chosen` linearly from the bins, and from the probes' values if they were kept.

        Any bath has a spectrum, so its noise does not loosen the fit. It goes into the samples, which are the `draws`.
        `covariance` is added to that of the bins.
        """
        own = chosen(bins)
        data, changes = (
            self.time_data(own, statistics),
            self.draws.changes(own, probed if probed is None else chosen(probed)),
        )
        if np.any(covariance):
            data = replace(data, covariance=data.covariance + covariance)
        if len(own) > 1:
            details["changes"] = changes
        return maximum_entropy(data, rule=self.options.rule, resamples=self.options.resamples, **details)

    def time_data(self, bins: Real, statistics: Statistics) -> TimeData:
        """From the mean of sign × value in each bin. A single bin has no noise, and gets a nominal accuracy."""
        result, weight, beta = self.result, self.result["bin_weight"], self.host.model.beta
        if len(bins) == 1:
            return from_errors(result["tau"], beta, bins[0], NOMINAL_ACCURACY * np.abs(bins).max(), statistics)
        return from_bins(result["tau"], beta, weight[:, None] * bins, weight * result["bin_sign"], statistics)

    @cached_property
    def _second_order(self) -> Real:
        return second_order_spectra(self.result, self.host, self.embedding, np.add(self.omega, 1j * self.broadening))


def exact_moments(host: Host, result: Result) -> tuple[Real, Real]:
    """The mean and width of each Ā[K, orbital](ω), from 1/Ḡ → z − mean − width²/z.

    Σ → Σ₀ + Σ₁/z is read off the stored self-energy. A single sharp level is given the width T/10.
    """
    z, embedding = np.array([10j * host.grid.omega[-1]]), host.embedding
    if isinstance(embedding, MatrixEmbedding):
        static, weight = tail_moments(stored_channels(result, "sigma"), host.grid.omega)
        lattice = z + result["mu"], static[:, None] + weight[:, None] / z
        green = embedding.whole(*lattice)[embedding.every.diagonal, 0]
        green = green if host.model.has_orbitals else embedding.coarse_grain(*lattice)[: host.cluster.size]
    else:
        constant, strength = tail_of(result)
        green = embedding.coarse_grain(z + result["mu"], np.full((host.cluster.size, 1), constant + strength / z))
    rest = z - 1 / green
    return rest.real, np.sqrt(np.maximum(-rest.imag * z.imag, (0.1 / host.model.beta) ** 2))


def _merged(means: Real, widths: Real, axis: int) -> tuple[Real, Real]:
    """Those of the mean of several spectra."""
    return means.mean(axis=axis), np.sqrt(means.var(axis=axis) + (widths**2).mean(axis=axis))


def _broadening(settings: Settings, chosen: float | None) -> float:
    """The height η above the real axis. The k sum costs 1/η^d, so η is larger in three dimensions."""
    band = band_of(settings)
    dimension = 3 if band.is_layered else band.dimension
    default = (0.03 if dimension == 3 else 0.01) * max(band.speed, 1 / settings.model.beta)
    if chosen is not None and chosen < (least := default / _FINEST[dimension]):
        raise InputError(f"a broadening of {chosen:g} is too fine for the sum over k; give at least {1.01 * least:.3g}")
    return chosen or default


def _check_same_momenta(previous: Contents, result: Result) -> None:
    momenta = previous["K"] if "K" in previous else np.empty(0)
    if momenta.shape != result["K"].shape or not np.allclose(momenta, result["K"]):
        raise InputError(f"the previous spectra cannot be a default model for {result.path}: the clusters differ")
    if (
        len(np.atleast_2d(previous["orbital_dos" if "orbital_dos" in previous else "dos"]))
        != result.settings.model.table.orbitals
    ):
        raise InputError(f"the previous spectra cannot be a default model for {result.path}: the orbitals differ")
