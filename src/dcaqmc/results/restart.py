"""A run's state as netCDF variables: history and two-particle sums at the top, the rest in the group `restart`."""

import dataclasses
from typing import Any

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import LOW_FREQUENCIES, FirstFormat, Iteration, Measurement, RunState, Visit
from dcaqmc.results.tallies import get_tally, put_tally
from dcaqmc.tally import stack, unstack

HISTORY = {
    "mu": "chemical potential",
    "density": "electrons per site, in all orbitals",
    "sign": "average sign",
    "acceptance": "share of single moves accepted",
    "change": "change in the self-energy: r.m.s. over the lowest frequencies, at the worst K",
    "noise": "change that noise alone would give",
    "rho": "the paper's convergence ratio",
    "distance": "estimated distance of the bath from the fixed point, as a relative change in G",
    "distance_noise": "distance that noise alone would give",
    "sweeps": "measured sweeps",
    "sigma": "self-energy at the lowest frequencies",
}
_TWO_PARTICLE = {
    "spin": ("particle_hole_block window full_window", "spin channel"),
    "charge": ("particle_hole_block window full_window", "charge channel, disconnected part included"),
    "pair": ("pair_block window full_window", "particle-particle channel"),
    "green": ("{} window", "Green function by the same trapezoidal transform"),
    "sign": ("", "one"),
    "spin_nu": ("particle_hole_block shift window full_window", "spin channel at each transfer frequency above 0"),
    "charge_nu": ("particle_hole_block shift window full_window", "charge channel at those frequencies"),
    "green_nu": ("{} reach", "that Green function at all the frequencies of their lines"),
}
_VISIT = {
    "unknowns": ("unknown", "mu and the hybridisation"),
    "residual": ("equation", "residual of the loop's equations"),
    "noise": ("", "length of the noise in the step"),
}
_FLAGS = tuple(field.name for field in dataclasses.fields(RunState) if field.type in (bool, int, float))


def put_state(contents: Contents, state: RunState) -> None:
    rows = "k" if "K" not in contents or len(contents["K"]) == len(state.sigma) else "channel"
    _put_history(contents, state, rows)
    for name, sums in (state.two_particle or {}).items():
        dimensions, meaning = _TWO_PARTICLE[name.removeprefix("probe_")]
        dimensions = f"two_particle_{'probe' if name.startswith('probe_') else 'bin'} {dimensions.format(rows)}"
        values = sums.real if name.endswith("sign") else sums.astype(np.complex64)
        contents.add(f"two_particle_{name}", dimensions, values, f"sums of signed weight times: {meaning}")
    flags = {name: getattr(state, name) + 0 for name in _FLAGS}
    restart = contents.groups["restart"] = Contents(flags)
    restart.add("sigma", "k frequency", state.sigma, "the last self-energy")
    _put_baths(restart, "next", [state.bath])
    for name in ("latest", "final"):
        if measurement := getattr(state, name):
            _put_baths(restart, name, [measurement.bath])
            put_tally(restart, name, f"{name}_bin", measurement.bins)
    if state.probes:
        _put_baths(restart, "probe", [probe.bath for probe in state.probes])
        put_tally(restart, "probe", "probe probe_bin", stack([probe.bins for probe in state.probes]))
    for name, visits in (("visit", state.visits), ("probe", state.probe_visits), ("earlier", [state.earlier])):
        for part, (dimension, meaning) in _VISIT.items():
            if any(visits):
                restart.add(f"{name}_{part}", f"{name} {dimension}", [getattr(one, part) for one in visits], meaning)
    if state.loop_sweeps is not None:
        restart.add("loop_sweeps", "final_bin", state.loop_sweeps, "sweeps of each bin beyond final_sweeps")
    assert state.solver
    state.solver.put(restart)
    _rename_clashing_dimensions(restart, contents)


def _rename_clashing_dimensions(restart: Contents, parent: Contents) -> None:
    """Give the prefix `restart_` to each dimension that has another length at the top of the file.

    xarray takes a group's dimension for its parent's if they share a name. No reader of ours goes by these names.
    """
    outer = _lengths(parent)
    clashing = {name for name, length in _lengths(restart).items() if outer.get(name, length) != length}
    for variable in restart.variables.values():
        variable.dimensions = tuple(f"restart_{name}" if name in clashing else name for name in variable.dimensions)


def _lengths(contents: Contents) -> dict[str, int]:
    return {
        name: length
        for variable in contents.variables.values()
        for name, length in zip(variable.dimensions, variable.values.shape, strict=True)
    }


def get_state(contents: Contents) -> RunState:
    """A state of format 1 has no baths yet: the loop makes them from its `first_format`."""
    restart = contents.groups["restart"]
    flags: dict[str, Any] = {
        name: type(getattr(RunState, name, False))(restart.attributes[name]) for name in _known_flags(restart)
    }
    names = [*_TWO_PARTICLE, *(f"probe_{name}" for name in _TWO_PARTICLE)]
    sums = {
        name: contents[f"two_particle_{name}"].astype(complex) for name in names if f"two_particle_{name}" in contents
    }
    state = RunState(
        sigma=restart["sigma"],
        bath=next(iter(_get_baths(restart, "next")), Bath(np.nan, restart["sigma"] * np.nan)),
        history=_get_history(contents),
        two_particle=sums or None,
        stored=restart,
        **flags,
    )
    probes = unstack(get_tally(restart, "probe"))
    if contents.attributes["format_version"] == 1:
        modes = (
            (restart["mode_mu"], restart["mode_inverse_bath"], restart["mode_gains"]) if "mode_mu" in restart else None
        )
        final = get_tally(restart, "final") or None
        state.first_format = FirstFormat(
            int(restart.attributes["averaged"]), final, probes, modes, restart.get("modes")
        )
        return state
    for name in ("latest", "final"):
        for bath in _get_baths(restart, name):
            setattr(state, name, Measurement(bath, get_tally(restart, name)))
    state.probes = [Measurement(*probe) for probe in zip(_get_baths(restart, "probe"), probes, strict=True)]
    state.visits, state.probe_visits = _get_visits(restart, "visit"), _get_visits(restart, "probe")
    state.earlier = next(iter(_get_visits(restart, "earlier")), None)
    state.loop_sweeps = restart.get("loop_sweeps")
    return state


def _known_flags(restart: Contents) -> list[str]:
    return [name for name in _FLAGS if name in restart.attributes]


def _put_baths(restart: Contents, name: str, baths: list[Bath]) -> None:
    restart.add(f"{name}_mu", name, [bath.mu for bath in baths], "chemical potential")
    restart.add(
        f"{name}_bath", f"{name} k frequency", [bath.green for bath in baths], "cluster-excluded Green function"
    )


def _get_baths(restart: Contents, name: str) -> list[Bath]:
    if f"{name}_bath" not in restart:
        return []
    return [Bath(*bath) for bath in zip(restart[f"{name}_mu"].tolist(), restart[f"{name}_bath"], strict=True)]


def _get_visits(restart: Contents, name: str) -> list[Visit]:
    columns = {part: restart[f"{name}_{part}"] for part in _VISIT if f"{name}_{part}" in restart}
    return [Visit(**row) for row in unstack(columns)]  # type: ignore[arg-type]


def _put_history(contents: Contents, state: RunState, rows: str) -> None:
    def column(name: str) -> np.ndarray:
        values = np.array([getattr(iteration, name) for iteration in state.history])
        return values.astype(complex).reshape(-1, len(state.sigma), LOW_FREQUENCIES) if "sigma" in name else values

    for name, meaning in HISTORY.items():
        dimensions = f"iteration {rows} low_frequency" if name == "sigma" else "iteration"
        error = column(f"{name}_err") if name in ("density", "sigma") else None
        contents.add(f"history_{name}", dimensions, column(name), f"{meaning}, by iteration", error)
    # Times are attributes, so that the variables of two equal runs are equal.
    contents.attributes["iteration_seconds"] = " ".join(f"{seconds:.3f}" for seconds in column("seconds"))


def _get_history(contents: Contents) -> list[Iteration]:
    columns = dict.fromkeys(HISTORY, contents["history_mu"] * np.nan)  # format 1 has no distances
    columns |= {name: contents[f"history_{name}"] for name in HISTORY if f"history_{name}" in contents}
    columns |= {f"{name}_err": contents.error(f"history_{name}") for name in ("density", "sigma")}
    columns["seconds"] = np.array(contents.attributes["iteration_seconds"].split(), dtype=float)
    return [Iteration(**row) for row in unstack(columns)]  # type: ignore[arg-type]
