"""Single-particle lattice quantities: Σ(k, iω), G(k, iω), n(k), |∇n(k)|, Z(k) and the Fermi surface."""

from collections.abc import Iterator

import numpy as np

from dcaqmc.analysis.one_particle.cumulant import pivot_of
from dcaqmc.analysis.one_particle.fermi_surface import ridge_points
from dcaqmc.analysis.one_particle.interpolation import DEFAULT
from dcaqmc.analysis.one_particle.lattice_green import LatticeGreen, by_orbital
from dcaqmc.analysis.samples import Samples
from dcaqmc.analysis.zone import ZoneMesh, symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import Grid, tail_moments
from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.log import Log
from dcaqmc.loop.host import Host
from dcaqmc.results.jackknife import jackknife_error, with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.results.variables import stored_channels

_STEP = 1e-4
_PATH_POINTS_PER_PI = 48


class SingleParticle:
    """The lattice quantities of a result at any momenta[k, dimension].

    Each method returns jackknife samples along the first axis: the value, then those whose scatter is its error.
    """

    def __init__(self, result: Result, interpolation: str = DEFAULT) -> None:
        self.settings, self.interpolation = result.settings, interpolation
        self.host = host = Host(self.settings, len(result["omega_n"]))
        samples, self._pivot = Samples(result, host), None
        self._z = 1j * host.grid.omega + samples.as_jackknife(samples.mu())[:, None]
        self._sigma = samples.stretched(samples.as_jackknife(samples.self_energy()))
        if interpolation == "cumulant" and host.cluster.size > 1:
            local = host.blocks.local(stored_channels(result, "g_omega")).mean(axis=0)
            self._pivot = pivot_of(host.model, host.blocks, tail_moments(self._sigma[0], host.grid.omega)[0], local)

    def _at(self, momenta: Real) -> LatticeGreen:
        return LatticeGreen(self.settings, momenta, self.interpolation)

    def _row(self, row: int, frequencies: int | None) -> tuple[Complex, Complex | None]:
        return self._sigma[row, :, :frequencies], None if self._pivot is None else self._pivot[..., :frequencies]

    def self_energy(self, momenta: Real, frequencies: int | None = None) -> Complex:
        """Σ[sample, k, ω], at all Matsubara frequencies or the lowest few; the mean over the correlated orbitals."""
        return self.orbital_self_energy(momenta, frequencies).sum(axis=1) / self.host.blocks.size

    def orbital_self_energy(self, momenta: Real, frequencies: int | None = None) -> Complex:
        """The diagonal, Σ[sample, orbital, k, ω]."""
        lattice, rows = self._at(momenta), range(len(self._z))
        return np.array([lattice.diagonal(lattice.self_energy(*self._row(row, frequencies))) for row in rows])

    def gap(self, momenta: Real) -> Real:
        """Of an order: Δ[sample, k] = Z (field × g − Re Σ_anomalous(k, iπT)), with the mean Z of both partners."""
        lattice, model = self._at(momenta), self.host.model
        assert model.ordering
        sigma = np.array([lattice.self_energy(*self._row(row, 1))[..., 0] for row in range(len(self._z))])
        weights = np.sqrt(np.abs(self.weight_of(sigma[:, 0, 0]) * self.weight_of(sigma[:, 1, 1])))
        return weights * (model.field * model.ordering.form_factor(momenta) - sigma[:, 0, 1].real)

    def green(self, momenta: Real, frequencies: int | None = None) -> Complex:
        """G[sample, orbital, k, ω]. With an order, the anomalous F follows as one more orbital."""
        lattice, rows = self._at(momenta), enumerate(self._z[:, :frequencies])
        return np.array([lattice.orbitals(z, *self._row(row, frequencies)) for row, z in rows])

    def occupation(self, momenta: Real) -> Real:
        """n[sample, orbital, k] = 1 + G(k, τ = 0⁺), for one spin. The tail is summed in closed form.

        With an order, F(k, τ = 0) follows as one more orbital.
        """
        lattice, grid = self._at(momenta), self.host.grid

        def summed(row: int, grid: Grid) -> Real:
            green = lattice.orbitals(self._z[row, : len(grid.omega)], *self._row(row, len(grid.omega)))
            jump = (np.arange(len(green)) < self.host.model.orbitals)[:, None, None].astype(float)
            return (jump + grid.to_time(green, 1, jump))[..., 0]

        if (self._sigma == self._sigma[0]).all() and (self._z == self._z[0]).all():  # the solver has no noise
            return np.repeat(summed(0, grid)[None], len(self._z), axis=0)
        # The samples' small differences need far fewer frequencies than the value.
        short = Grid(grid.beta, grid.intervals, len(grid.omega) // 6)
        rough = np.array([summed(row, short) for row in range(len(self._z))])
        return summed(0, grid) + rough - rough[0]

    def gradient(self, momenta: Real) -> Real:
        """|∇n|[sample, orbital, k]."""
        return np.linalg.norm(self.slopes(momenta), axis=-1)

    def slopes(self, momenta: Real) -> Real:
        """∇n[sample, orbital, k, Cartesian axis], from central differences over a step far below any feature."""
        steps = _STEP * self.host.cluster.crystal.axes.T
        rises = [self.occupation(momenta + step) - self.occupation(momenta - step) for step in steps]
        return (np.stack(rises, axis=-1) / (2 * _STEP)).round(9)  # the rest is rounding

    def quasiparticle_weight(self, momenta: Real) -> Real:
        """Z[sample, k] = 1/(1 − Im Σ(k, iπT)/πT), which is the weight of a Fermi liquid's pole as T → 0."""
        return self.weight_of(self.self_energy(momenta, 1)[..., 0])

    def weight_of(self, sigma: Complex) -> Real:
        return 1 / (1 - sigma.imag / self.host.grid.omega[0])


def add_single_particle(contents: Contents, result: Result, interpolation: str, log: Log) -> None:
    """Add the quantities along the high-symmetry path and over the zone, and the Fermi surface."""
    lattice = SingleParticle(result, interpolation)
    host = lattice.host
    contents.attributes["interpolation"] = interpolation
    contents.add("omega_n", "omega_n", host.grid.omega, "fermionic Matsubara frequencies")
    _add_path(contents, lattice)
    mesh = ZoneMesh.resolving(host.cluster, host.embedding.band, host.model.beta)
    _add_zone(contents, lattice, mesh)
    _add_fermi_surface(contents, lattice, mesh)

    log.line(f"single-particle quantities at {contents['n_k'].size} momenta, with {interpolation} interpolation")
    name, orbitals = ("filling", host.model.orbitals) if host.model.has_orbitals else ("density", 1)
    measured = with_error(result[name], result.error(name))
    log.line(f"  {name} from n(k) {2 * orbitals * contents['n_k'].mean():.4f}, on the cluster {measured}")
    if host.model.ordering:
        at = np.abs(contents["path_gap"]).argmax()
        largest = with_error(abs(contents["path_gap"][at]), contents.error("path_gap")[at])
        log.line(f"  the gap function reaches {largest}, at k = {momentum_name(contents['path_momentum'][at])}")
    if (weights := contents["fermi_z"]).size:
        log.line(
            f"  on the ridges of |grad n|: height up to {contents['fermi_gradient'].max():.3g}, "
            f"Z from {weights.min():.3f} to {weights.max():.3f}"
        )
    else:
        log.line("  |grad n| has no ridge, so there is no Fermi surface")
    excess = (result["sigma"] - 4 * result.error("sigma"))[..., 0].imag
    if (excess.diagonal(0, 1, 2) if host.model.has_orbitals else excess).max() > 1e-6:
        mend = ". Run more sweeps" * (len(result["bin_sign"]) > 1)
        log.warn("Im Sigma(K, i pi T) is positive beyond its error, so Z exceeds 1" + mend)


def _add(contents: Contents, name: str, dimensions: str, samples: np.ndarray, meaning: str) -> None:
    contents.add(name, dimensions, samples[0], meaning, jackknife_error(samples))


def _variables(
    lattice: SingleParticle, momenta: Real, frequencies: int | None
) -> Iterator[tuple[str, str, str, str, np.ndarray]]:
    """The prefix, name, first dimension, meaning and samples of each quantity."""
    model, at = lattice.host.model, "i pi T" if frequencies else "i omega_n"
    kept = 0 if frequencies else slice(None)
    sigma = lattice.orbital_self_energy(momenta, frequencies)
    mean, ending = sigma.sum(axis=1) / lattice.host.blocks.size, ", mean over the correlated orbitals"
    sigmas = [("", "", ending * model.has_orbitals, mean), ("orbital_", "orbital ", " of each orbital", sigma)]
    for prefix, dimension, ending, samples in sigmas[: 1 + model.has_orbitals]:
        yield prefix, "sigma", dimension, f"Sigma(k,{at}){ending}", samples[..., kept]
        yield prefix, "z", dimension, f"quasiparticle weight Z(k){ending}", lattice.weight_of(samples[..., 0])
    occupation = lattice.occupation(momenta)
    if model.ordering:
        yield "", "gap", "", "gap function Z (field g - Re anomalous Sigma(k,i pi T))", lattice.gap(momenta)
        yield "", "anomalous_n", "", "anomalous F(k,tau = 0), for spin up", occupation[:, -1]
    for name, meaning, every in (
        ("g", f"G(k,{at})", lattice.green(momenta, frequencies)[..., kept]),
        ("n", "occupation n(k) per spin", occupation),
        ("gradient_n", "|grad n(k)|", lattice.slopes(momenta)),
    ):
        for prefix, dimension, ending, samples in by_orbital(model, every):
            yield (
                prefix,
                name,
                dimension,
                meaning + ending,
                np.linalg.norm(samples, axis=-1) if name == "gradient_n" else samples,
            )


def _add_path(contents: Contents, lattice: SingleParticle) -> None:
    path = symmetry_path(lattice.host.cluster.crystal, _PATH_POINTS_PER_PI)
    path.add_to(contents)
    for prefix, name, dimension, meaning, samples in _variables(lattice, path.momenta, None):
        _add(
            contents,
            f"{prefix}path_{name}",
            dimension + "path" + " omega_n" * (name in ("g", "sigma")),
            samples,
            meaning,
        )


def _add_zone(contents: Contents, lattice: SingleParticle, mesh: ZoneMesh) -> None:
    mesh.add_to(contents)
    for prefix, name, dimension, meaning, samples in _variables(lattice, mesh.wedge, 1):
        unfold = mesh.unfold_orbitals if dimension else mesh.unfold
        value, error = unfold(samples[0]), unfold(jackknife_error(samples))
        if (order := lattice.host.model.ordering) and name in ("gap", "anomalous_n"):
            value = value * mesh.signs([order.character(each) for each in lattice.host.cluster.operations])
        contents.add(f"{prefix}{name}_k", dimension + mesh.dimensions, value, meaning, error)


def _add_fermi_surface(contents: Contents, lattice: SingleParticle, mesh: ZoneMesh) -> None:
    crystal = lattice.host.cluster.crystal
    momenta, heights = ridge_points(mesh.axis, contents["n_k"], contents["gradient_n_k"], crystal.axes)
    contents.add("fermi_momentum", "fermi_point dim", momenta, "points on the ridges of |grad n(k)|")
    contents.add("fermi_gradient", "fermi_point", heights, "|grad n(k)| on its ridges")
    weights = lattice.quasiparticle_weight(momenta) if len(momenta) else np.zeros((3, 0))
    _add(contents, "fermi_z", "fermi_point", weights, "quasiparticle weight on the ridges")
    if lattice.host.model.has_orbitals:
        pairs = zip(contents["orbital_n_k"], contents["orbital_gradient_n_k"], strict=True)
        points, slopes = zip(*(ridge_points(mesh.axis, *pair, crystal.axes) for pair in pairs), strict=True)
        numbers = np.repeat(np.arange(len(points)), list(map(len, points)))
        contents.add(
            "orbital_fermi_momentum", "orbital_point dim", np.vstack(points), "points on each orbital's ridges"
        )
        contents.add("orbital_fermi_gradient", "orbital_point", np.hstack(slopes), "its |grad n(k)| there")
        contents.add("orbital_fermi_index", "orbital_point", numbers, "the orbital of each point, from 0")
