"""A run's state as netCDF variables: history and two-particle sums at the top, the rest in the group `restart`."""

import dataclasses

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import LOW_FREQUENCIES, FirstFormat, Iteration, Measurement, RunState, Visit
from dcaqmc.tally import COUNTS, QUANTITIES, SERIES, ChainState, Tally, stack

HISTORY = {
    "mu": "chemical potential",
    "density": "electrons per site, in all orbitals",
    "sign": "average sign",
    "acceptance": "share of single flips accepted",
    "change": "change in the self-energy: r.m.s. over the lowest frequencies, at the worst K",
    "noise": "change that noise alone would give",
    "rho": "the paper's convergence ratio",
    "distance": "estimated distance of the bath from the fixed point, as a relative change in G",
    "distance_noise": "distance that noise alone would give",
    "sweeps": "measured sweeps",
    "sigma": "self-energy at the lowest frequencies",
}
_TALLY = {
    "sums": ("quantity {}_separation slice", "sign-weighted sums of " + ", ".join(QUANTITIES)),
    "moments": ("series other_series", "sums of products of " + ", ".join(SERIES)),
    "counts": ("counter", "counts of " + ", ".join(COUNTS)),
    "weights": ("", "weight of the realisations of the disorder"),
    "reference": ("k frequency", "weighted sum of the reference Green functions"),
    "disconnected": ("k", "weighted sum of the products of site densities, by separation"),
    "potential": ("", "weighted sum of the energy of the disorder"),
}
_TWO_PARTICLE = {
    "spin": ("particle_hole_block window full_window", "spin channel"),
    "charge": ("particle_hole_block window full_window", "charge channel, disconnected part included"),
    "pair": ("pair_block window full_window", "particle-particle channel"),
    "green": ("k window", "Green function by the same trapezoidal transform"),
    "sign": ("", "one"),
}
_VISIT = {
    "unknowns": ("unknown", "mu and the hybridisation"),
    "residual": ("equation", "residual of the loop's equations"),
    "noise": ("", "length of the noise in the step"),
}
_RECALL = {"lagged": "lag recalled_series", "single": "recalled_series", "chains": "", "segment": ""}
_FLAGS = tuple(field.name for field in dataclasses.fields(RunState) if field.type in (bool, int, float))
_PARTS = {"part": ("owners", False), "segment": ("segment_owners", True)}
_CHAIN_FLAGS = {
    "stretch": "sweeps between refreshes",
    "is_single": "whether single precision is still allowed",
    "is_warm": "whether the first warm-up has been dealt out",
}


def put_state(contents: Contents, state: RunState) -> None:
    _put_history(contents, state)
    for name, sums in (state.two_particle or {}).items():
        dimensions, meaning = _TWO_PARTICLE[name.removeprefix("probe_")]
        dimensions = f"two_particle_{'probe' if name.startswith('probe_') else 'bin'} {dimensions}"
        values = sums.real if name.endswith("sign") else sums.astype(np.complex64)
        contents.add(f"two_particle_{name}", dimensions, values, f"sums of signed weight times: {meaning}")
    flags = {name: getattr(state, name) + 0 for name in _FLAGS}
    restart = contents.groups["restart"] = Contents(flags)
    restart.add("sigma", "k frequency", state.sigma, "the last self-energy")
    _put_baths(restart, "next", [state.bath])
    for name in ("latest", "final"):
        if measurement := getattr(state, name):
            _put_baths(restart, name, [measurement.bath])
            _put_tally(restart, name, f"{name}_bin", measurement.bins)
    if state.probes:
        _put_baths(restart, "probe", [probe.bath for probe in state.probes])
        _put_tally(restart, "probe", "probe probe_bin", stack([probe.bins for probe in state.probes]))
    for name, visits in (("visit", state.visits), ("probe", state.probe_visits), ("earlier", [state.earlier])):
        for part, (dimension, meaning) in _VISIT.items():
            if any(visits):
                restart.add(f"{name}_{part}", f"{name} {dimension}", [getattr(one, part) for one in visits], meaning)
    if state.loop_sweeps is not None:
        restart.add("loop_sweeps", "final_bin", state.loop_sweeps, "sweeps of each bin beyond final_sweeps")
    for name, sums in (state.recall or {}).items():
        restart.add(f"recall_{name}", _RECALL[name], sums, "sums over the watched warm-ups of many chains")
    _put_chains(restart, state.chains)


def get_state(contents: Contents) -> RunState:
    """A state of format 1 has no baths yet: the loop makes them from its `first_format`."""
    restart = contents.groups["restart"]
    flags = {name: type(getattr(RunState, name, False))(restart.attributes[name]) for name in _known_flags(restart)}
    names = [*_TWO_PARTICLE, *(f"probe_{name}" for name in _TWO_PARTICLE)]
    sums = {
        name: contents[f"two_particle_{name}"].astype(complex) for name in names if f"two_particle_{name}" in contents
    }
    state = RunState(
        sigma=restart["sigma"],
        bath=next(iter(_get_baths(restart, "next")), Bath(np.nan, restart["sigma"] * np.nan)),
        history=_get_history(contents),
        two_particle=sums or None,
        chains=_get_chains(restart),
        **flags,
    )
    probes = _unstack(_get_tally(restart, "probe"))
    if contents.attributes["format_version"] == 1:
        modes = (
            (restart["mode_mu"], restart["mode_inverse_bath"], restart["mode_gains"]) if "mode_mu" in restart else None
        )
        final = _get_tally(restart, "final") or None
        state.first_format = FirstFormat(
            int(restart.attributes["averaged"]), final, probes, modes, restart.get("modes")
        )
        return state
    for name in ("latest", "final"):
        for bath in _get_baths(restart, name):
            setattr(state, name, Measurement(bath, _get_tally(restart, name)))
    state.probes = [Measurement(*probe) for probe in zip(_get_baths(restart, "probe"), probes, strict=True)]
    state.visits, state.probe_visits = _get_visits(restart, "visit"), _get_visits(restart, "probe")
    state.earlier = next(iter(_get_visits(restart, "earlier")), None)
    state.loop_sweeps = restart.get("loop_sweeps")
    state.recall = {name: restart[f"recall_{name}"] for name in _RECALL if f"recall_{name}" in restart} or None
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
    return [Visit(**row) for row in _unstack(columns)]  # type: ignore[arg-type]


def _put_history(contents: Contents, state: RunState) -> None:
    def column(name: str) -> np.ndarray:
        values = np.array([getattr(iteration, name) for iteration in state.history])
        return values.astype(complex).reshape(-1, len(state.sigma), LOW_FREQUENCIES) if "sigma" in name else values

    for name, meaning in HISTORY.items():
        dimensions = "iteration k low_frequency" if name == "sigma" else "iteration"
        error = column(f"{name}_err") if name in ("density", "sigma") else None
        contents.add(f"history_{name}", dimensions, column(name), f"{meaning}, by iteration", error)
    # Times are attributes, so that the variables of two equal runs are equal.
    contents.attributes["iteration_seconds"] = " ".join(f"{seconds:.3f}" for seconds in column("seconds"))


def _get_history(contents: Contents) -> list[Iteration]:
    columns = dict.fromkeys(HISTORY, contents["history_mu"] * np.nan)  # format 1 has no distances
    columns |= {name: contents[f"history_{name}"] for name in HISTORY if f"history_{name}" in contents}
    columns |= {f"{name}_err": contents.error(f"history_{name}") for name in ("density", "sigma")}
    columns["seconds"] = np.array(contents.attributes["iteration_seconds"].split(), dtype=float)
    return [Iteration(**row) for row in _unstack(columns)]  # type: ignore[arg-type]


def _put_tally(restart: Contents, prefix: str, leading: str, tally: Tally) -> None:
    for name, (dimensions, meaning) in _TALLY.items():
        if name in tally:
            restart.add(f"{prefix}_{name}", f"{leading} {dimensions.format(prefix)}", tally[name], meaning)


def _get_tally(restart: Contents, prefix: str) -> Tally:
    return {name: restart[f"{prefix}_{name}"] for name in _TALLY if f"{prefix}_{name}" in restart}


def _unstack(stacked: Tally) -> list[Tally]:
    return [dict(zip(stacked, row, strict=True)) for row in zip(*stacked.values(), strict=True)]


def _put_chains(restart: Contents, chains: list[ChainState]) -> None:
    restart.add("fields", "chain field", [chain.fields for chain in chains], "auxiliary fields")
    words = [_generator_words(chain.generator) for chain in chains]
    restart.add("generator", "chain word", np.array(words, dtype=np.uint64), "state of the PCG64 generator")
    for name, meaning in _CHAIN_FLAGS.items():
        restart.add(name, "chain", [getattr(chain, name) for chain in chains], meaning)
    tasks = [(index, *task) for index, chain in enumerate(chains) for task in chain.tasks]
    if tasks:
        restart.add("tasks", "task task_part", tasks, "chain, bin (negative for warm-up) and sweeps still to do")
    for prefix, (name, is_watched) in _PARTS.items():
        owners = [(index, place) for index, chain in enumerate(chains) for place in chain.tallies]
        if owners := [(index, place) for index, place in owners if (place < 0) == is_watched]:
            restart.add(name, f"{prefix} owner_part", owners, "chain and bin of each part of the unfinished bins")
            _put_tally(restart, prefix, prefix, stack([chains[index].tallies[place] for index, place in owners]))


def _get_chains(restart: Contents) -> list[ChainState]:
    tasks = restart["tasks"].tolist() if "tasks" in restart else []
    chains = [
        ChainState(
            fields=fields,
            generator=_generator_state(restart["generator"][index].tolist()),
            tasks=tuple((bin_index, sweeps) for owner, bin_index, sweeps in tasks if owner == index),
        )
        for index, fields in enumerate(restart["fields"])
    ]
    for index, chain in enumerate(chains):
        chains[index] = dataclasses.replace(chain, **{name: restart[name][index].item() for name in _CHAIN_FLAGS})
    for prefix, (name, _) in _PARTS.items():
        owners = restart[name].tolist() if name in restart else []
        for (index, bin_index), tally in zip(owners, _unstack(_get_tally(restart, prefix)), strict=True):
            chains[index].tallies[bin_index] = tally
    return chains


def _generator_words(generator: dict) -> list[int]:
    halves = [half for name in ("state", "inc") for half in divmod(generator["state"][name], 1 << 64)]
    return [*halves, generator["has_uint32"], generator["uinteger"]]


def _generator_state(words: list[int]) -> dict:
    state = {"state": words[0] << 64 | words[1], "inc": words[2] << 64 | words[3]}
    return {"bit_generator": "PCG64", "state": state, "has_uint32": words[4], "uinteger": words[5]}
