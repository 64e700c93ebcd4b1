"""A run's state as netCDF variables: history and two-particle sums at the top, the rest in the group `restart`."""

import dataclasses

import numpy as np

from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import LOW_FREQUENCIES, BathModes, Iteration, RunState
from dcaqmc.tally import COUNTS, QUANTITIES, SERIES, ChainState, Tally, stack

HISTORY = {
    "mu": "chemical potential",
    "density": "electrons per site, in all orbitals",
    "sign": "average sign",
    "acceptance": "share of single flips accepted",
    "change": "change in the self-energy: r.m.s. over the lowest frequencies, at the worst K",
    "noise": "change that noise alone would give",
    "rho": "the paper's convergence ratio",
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
_MODES = {
    "mu": ("mode", "change of mu by each leading mode of the noise"),
    "inverse_bath": ("mode k frequency", "change of 1/bath by each leading mode of the noise"),
    "gains": ("mode", "how much its probe enlarges each mode"),
}
_FLAGS = ("is_iterating", "is_converged", "averaged", "measuring", "layouts", "drift")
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
    restart.add("sigma", "k frequency", state.sigma, "self-energy that makes the current bath")
    if state.final is not None:
        _put_tally(restart, "final", "final_bin", state.final)
    if state.sigma_sum is not None:
        restart.add("sigma_sum", "k frequency", state.sigma_sum, "sum of the earlier self-energies being averaged")
    if state.modes:
        for name, (dimensions, meaning) in _MODES.items():
            restart.add(f"mode_{name}", dimensions, getattr(state.modes, name), meaning)
    if state.probes:
        _put_tally(restart, "probe", "probe probe_bin", stack(state.probes))
    _put_chains(restart, state.chains)


def get_state(contents: Contents) -> RunState:
    restart = contents.groups["restart"]
    return RunState(
        sigma=restart["sigma"],
        history=_get_history(contents),
        final=_get_tally(restart, "final") or None,
        two_particle={
            name: contents[f"two_particle_{name}"].astype(complex)
            for name in (*_TWO_PARTICLE, *(f"probe_{name}" for name in _TWO_PARTICLE))
            if f"two_particle_{name}" in contents
        }
        or None,
        sigma_sum=restart.get("sigma_sum"),
        modes=BathModes(**{name: restart[f"mode_{name}"] for name in _MODES}) if "mode_mu" in restart else None,
        sigma_modes=restart.get("modes"),
        probes=_unstack(_get_tally(restart, "probe")),
        chains=_get_chains(restart),
        **{name: restart.attributes[name].item() for name in _FLAGS},
    )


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
    columns = {name: contents[f"history_{name}"] for name in HISTORY}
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
        restart.add("tasks", "task task_part", tasks, "chain, bin (-1 for warm-up) and sweeps still to do")
    owners = [(index, bin_index) for index, chain in enumerate(chains) for bin_index in chain.tallies]
    if owners:
        restart.add("owners", "part owner_part", owners, "chain and bin of each part of the unfinished bins")
        _put_tally(restart, "part", "part", stack([chains[index].tallies[place] for index, place in owners]))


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
    if "owners" in restart:
        parts = _unstack(_get_tally(restart, "part"))
        for (index, bin_index), tally in zip(restart["owners"].tolist(), parts, strict=True):
            chains[index].tallies[bin_index] = tally
    return chains


def _generator_words(generator: dict) -> list[int]:
    halves = [half for name in ("state", "inc") for half in divmod(generator["state"][name], 1 << 64)]
    return [*halves, generator["has_uint32"], generator["uinteger"]]


def _generator_state(words: list[int]) -> dict:
    state = {"state": words[0] << 64 | words[1], "inc": words[2] << 64 | words[3]}
    return {"bit_generator": "PCG64", "state": state, "has_uint32": words[4], "uinteger": words[5]}
