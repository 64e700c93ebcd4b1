"""Single-particle lattice quantities: Σ(k, iω), G(k, iω), n(k), |∇n(k)|, Z(k) and the Fermi surface."""

import numpy as np

from dcaqmc.analysis.one_particle.fermi_surface import ridge_points
from dcaqmc.analysis.one_particle.lattice_green import ORBITALS, LatticeGreen
from dcaqmc.analysis.samples import Samples
from dcaqmc.analysis.zone import ZoneMesh, symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import Grid
from dcaqmc.log import Log
from dcaqmc.loop.host import Host
from dcaqmc.results.jackknife import jackknife_error, with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

_STEP = 1e-4
_PATH_POINTS_PER_PI = 48


class SingleParticle:
    """The lattice quantities of a result at any momenta[k, dimension].

    Each method returns jackknife samples along the first axis: the value, then those whose scatter is its error.
    """

    def __init__(self, result: Result, interpolation: str = "smooth") -> None:
        self.settings, self.interpolation = result.settings, interpolation
        self.host = Host(self.settings, len(result["omega_n"]))
        samples = Samples(result, self.host)
        self._z = 1j * self.host.grid.omega + samples.as_jackknife(samples.mu())[:, None]
        self._sigma = samples.stretched(samples.as_jackknife(samples.self_energy()))

    def _at(self, momenta: Real) -> LatticeGreen:
        return LatticeGreen(self.settings, momenta, self.interpolation)

    def self_energy(self, momenta: Real, frequencies: int | None = None) -> Complex:
        """Σ[sample, k, ω], at all Matsubara frequencies or the lowest few."""
        return self._at(momenta).interpolate(self._sigma[..., :frequencies].swapaxes(0, 1)).swapaxes(0, 1)

    def green(self, momenta: Real, frequencies: int | None = None) -> Complex:
        """G[sample, orbital, k, ω]."""
        lattice, rows = self._at(momenta), zip(self._z[:, :frequencies], self._sigma[..., :frequencies], strict=True)
        return np.array([lattice.orbitals(*row) for row in rows])

    def occupation(self, momenta: Real) -> Real:
        """n[sample, orbital, k] = 1 + G(k, τ = 0⁺), for one spin. The tail is summed in closed form."""
        lattice, grid = self._at(momenta), self.host.grid

        def summed(row: int, grid: Grid) -> Real:
            z, sigma = self._z[row, : len(grid.omega)], self._sigma[row, :, : len(grid.omega)]
            return 1 + grid.to_time(np.array(lattice.orbitals(z, sigma)), 1)[..., 0]

        # The samples' small differences need far fewer frequencies than the value.
        short = Grid(grid.beta, grid.intervals, len(grid.omega) // 6)
        rough = np.array([summed(row, short) for row in range(len(self._z))])
        return summed(0, grid) + rough - rough[0]

    def gradient(self, momenta: Real) -> Real:
        """|∇n|[sample, orbital, k], from central differences over a step far below any feature."""
        steps = _STEP * np.eye(momenta.shape[1])
        rises = [self.occupation(momenta + step) - self.occupation(momenta - step) for step in steps]
        return np.linalg.norm(rises, axis=0) / (2 * _STEP)

    def quasiparticle_weight(self, momenta: Real) -> Real:
        """Z[sample, k] = 1/(1 − Im Σ(k, iπT)/πT), which is the weight of a Fermi liquid's pole as T → 0."""
        return 1 / (1 - self.self_energy(momenta, 1)[..., 0].imag / self.host.grid.omega[0])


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
    measured = with_error(result["density"], result.error("density"))
    log.line(f"  density from n(k) {2 * contents['n_k'].mean():.4f}, on the cluster {measured}")
    if (weights := contents["fermi_z"]).size:
        log.line(
            f"  on the ridges of |grad n|: height up to {contents['fermi_gradient'].max():.3g}, "
            f"Z from {weights.min():.3f} to {weights.max():.3f}"
        )
    else:
        log.line("  |grad n| has no ridge, so there is no Fermi surface")
    if (result["sigma"].imag > 4 * result.error("sigma").imag + 1e-6)[:, 0].any():
        log.warn("Im Sigma(K, i pi T) is positive beyond its error, so Z exceeds 1. Run more sweeps")


def _add(contents: Contents, name: str, dimensions: str, samples: np.ndarray, meaning: str) -> None:
    contents.add(name, dimensions, samples[0], meaning, jackknife_error(samples))


def _add_path(contents: Contents, lattice: SingleParticle) -> None:
    path = symmetry_path(lattice.host.cluster.dimension, _PATH_POINTS_PER_PI)
    path.add_to(contents)
    momenta = path.momenta
    _add(contents, "path_sigma", "path omega_n", lattice.self_energy(momenta), "Sigma(k,i omega_n)")
    _add(contents, "path_z", "path", lattice.quasiparticle_weight(momenta), "quasiparticle weight Z(k)")
    for name, dimensions, samples, meaning in (
        ("path_g", "path omega_n", lattice.green(momenta), "G(k,i omega_n)"),
        ("path_n", "path", lattice.occupation(momenta), "occupation n(k) per spin"),
        ("path_gradient_n", "path", lattice.gradient(momenta), "|grad n(k)|"),
    ):
        for orbital, (prefix, ending) in enumerate(ORBITALS[: samples.shape[1]]):
            _add(contents, prefix + name, dimensions, samples[:, orbital], meaning + ending)


def _add_zone(contents: Contents, lattice: SingleParticle, mesh: ZoneMesh) -> None:
    def add(name: str, samples: np.ndarray, meaning: str) -> None:
        contents.add(name, mesh.dimensions, mesh.unfold(samples[0]), meaning, mesh.unfold(jackknife_error(samples)))

    mesh.add_to(contents)
    add("sigma_k", lattice.self_energy(mesh.wedge, 1)[..., 0], "Sigma(k,i pi T)")
    add("z_k", lattice.quasiparticle_weight(mesh.wedge), "quasiparticle weight Z(k)")
    for name, samples, meaning in (
        ("g_k", lattice.green(mesh.wedge, 1)[..., 0], "G(k,i pi T)"),
        ("n_k", lattice.occupation(mesh.wedge), "occupation n(k) per spin"),
        ("gradient_n_k", lattice.gradient(mesh.wedge), "|grad n(k)|"),
    ):
        for orbital, (prefix, ending) in enumerate(ORBITALS[: samples.shape[1]]):
            add(prefix + name, samples[:, orbital], meaning + ending)


def _add_fermi_surface(contents: Contents, lattice: SingleParticle, mesh: ZoneMesh) -> None:
    momenta, heights = ridge_points(mesh.axis, contents["n_k"], contents["gradient_n_k"])
    contents.add("fermi_momentum", "fermi_point dim", momenta, "points on the ridges of |grad n(k)|")
    contents.add("fermi_gradient", "fermi_point", heights, "|grad n(k)| on its ridges")
    weights = lattice.quasiparticle_weight(momenta) if len(momenta) else np.zeros((3, 0))
    _add(contents, "fermi_z", "fermi_point", weights, "quasiparticle weight on the ridges")
