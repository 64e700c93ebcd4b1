"""The variables of a result file."""

import numpy as np

from dcaqmc.loop.bath_noise import BathNoise
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import in_quadrature
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.variables import MEASURED, measured_of, scalars_of
from dcaqmc.running.report import hamiltonian
from dcaqmc.tally import COUNTS


def described(kind: str, settings: Settings) -> Contents:
    return Contents.of_kind(
        kind, hamiltonian=hamiltonian(settings.model), input=settings.namelist(), seed=settings.qmc.seed
    )


def result_contents(host: Host, settings: Settings, final: Estimate, noise: BathNoise) -> Contents:
    contents = described("run", settings)
    contents.attributes |= {"beta": settings.model.beta, "U": settings.model.U, "slices": settings.qmc.slices}
    contents.add("K", "k dim", host.cluster.momenta, "cluster momenta")
    contents.add("tau", "tau", host.grid.tau, "imaginary time, from 0+ to beta-")
    contents.add("omega_n", "omega_n", host.grid.omega, "fermionic Matsubara frequencies")
    for name in measured_of(settings.model):
        dimensions, meaning = MEASURED[name]
        error = in_quadrature(np.array([final.error(name), noise.error(name)]))
        contents.add(name, dimensions, final[name], meaning, error)
    for name in scalars_of(settings.model):
        contents.add(f"{name}_bath_err", "", noise.error(name), f"part of {name}_err from the noise in the bath")
    contents.add("bath", "k omega_n", final.bath.green, "cluster-excluded Green function of the final measurement")

    binned, counts = final.binned, final.binned.measurements
    contents.add("bin_sweeps", "bin", final.bins["counts"][:, COUNTS.index("sweeps")], "sweeps in each bin")
    contents.add("bin_weight", "bin", counts, "measurements in each bin")
    contents.add("bin_sign", "bin", binned.signs / counts, "mean sign in each bin")
    for name, sums in (("g_tau", binned.green), ("spin_tau", binned.spin), ("charge_tau", binned.charge)):
        meaning = f"mean of sign * {name} in each bin" + ", disconnected part included" * (name == "charge_tau")
        contents.add(f"bin_{name}", "bin k tau", sums / counts[:, None, None], meaning)
    if settings.measure.two_particle and noise.probes:
        _add_probes(contents, noise)
    return contents


def _add_probes(contents: Contents, noise: BathNoise) -> None:
    """What the analysis needs, beside the probes' two-particle sums, to put the noise in the bath into its errors."""
    for name in ("mu", "sigma", "g_omega"):
        dimensions, meaning = MEASURED[name]
        values = [probe[name] for probe in noise.probes]
        contents.add(
            f"two_particle_probe_{name}", f"two_particle_probe {dimensions}", values, f"in each probe: {meaning}"
        )
    meaning = "weights that turn the probes' shifts into independent deviations by the noise in the bath"
    contents.add("two_particle_probe_weights", "bath_mode two_particle_probe", noise.scatter.weights, meaning)
    meaning = "variance that the probes' own noise adds, over that of the final measurement"
    contents.add("two_particle_probe_spurious", "", noise.scatter.spurious, meaning)
