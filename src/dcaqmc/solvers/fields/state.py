"""What the chains need to go on exactly where they were, and its place in a file."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dcaqmc.results.netcdf import Contents
from dcaqmc.results.tallies import get_tally, put_tally
from dcaqmc.tally import Tally, stack, unstack

WARM_UP = -1

_PARTS = {"part": ("owners", False), "segment": ("segment_owners", True)}
_FLAGS = {
    "stretch": "sweeps between refreshes",
    "is_single": "whether single precision is still allowed",
    "is_warm": "whether the first warm-up has been dealt out",
}


@dataclass(frozen=True)
class ChainState:
    """A chain at a refresh of its matrices. All that follows is determined by this, to the last bit.

    `places` are the sites and the times of the `fields`, as two rows, unless they lie on a fixed grid.
    `tasks` are the (bin, sweeps) still to do, and `tallies` what has been measured for each bin so far.
    `stretch` is the number of sweeps until the next refresh; `is_single` turns false for good if single
    precision drifts too fast.
    """

    fields: np.ndarray
    generator: dict[str, Any]
    places: np.ndarray | None = None
    stretch: int = 16
    is_single: bool = True
    is_warm: bool = False
    tasks: tuple[tuple[int, int], ...] = ()
    tallies: dict[int, Tally] = field(default_factory=dict)


@dataclass
class Chains:
    """`layouts` counts how often their number has changed, so that new chains get new random streams.

    `recall` tells how long they remember, and `sign` is that of the last measurement, or 0.
    """

    states: list[ChainState] = field(default_factory=list)
    recall: Tally | None = None
    layouts: int = 0
    drift: float = 0.0
    sign: float = 0.0

    def put(self, restart: Contents) -> None:
        chains = self.states
        restart.attributes |= {"layouts": self.layouts, "drift": self.drift, "sign": self.sign}
        put_tally(restart, "recall", "", self.recall or {})
        _put_fields(restart, chains)
        words = [_generator_words(chain.generator) for chain in chains]
        restart.add("generator", "chain word", np.array(words, dtype=np.uint64), "state of the PCG64 generator")
        for name, meaning in _FLAGS.items():
            restart.add(name, "chain", [getattr(chain, name) for chain in chains], meaning)
        if tasks := [(index, *task) for index, chain in enumerate(chains) for task in chain.tasks]:
            restart.add("tasks", "task task_part", tasks, "chain, bin (negative for warm-up) and sweeps still to do")
        for prefix, (name, is_watched) in _PARTS.items():
            owners = [(index, place) for index, chain in enumerate(chains) for place in chain.tallies]
            if owners := [(index, place) for index, place in owners if (place < 0) == is_watched]:
                restart.add(name, f"{prefix} owner_part", owners, "chain and bin of each part of the unfinished bins")
                put_tally(restart, prefix, prefix, stack([chains[index].tallies[place] for index, place in owners]))

    @classmethod
    def get(cls, restart: Contents) -> "Chains":
        tasks, marks = restart["tasks"].tolist() if "tasks" in restart else [], restart.attributes
        chains = [
            ChainState(
                fields,
                _generator_state(restart["generator"][index].tolist()),
                places,
                tasks=tuple((bin_index, sweeps) for owner, bin_index, sweeps in tasks if owner == index),
                **{name: restart[name][index].item() for name in _FLAGS},
            )
            for index, (fields, places) in enumerate(_get_fields(restart))
        ]
        for prefix, (name, _) in _PARTS.items():
            owners = restart[name].tolist() if name in restart else []
            for (index, bin_index), tally in zip(owners, unstack(get_tally(restart, prefix)), strict=True):
                chains[index].tallies[bin_index] = tally
        recall = get_tally(restart, "recall") or None
        # Format 1 has no sign, and there the realisations of a measurement under way were chosen as for a sign of 1.
        return cls(chains, recall, int(marks["layouts"]), float(marks["drift"]), float(marks.get("sign", 1)))


def _put_fields(restart: Contents, chains: list[ChainState]) -> None:
    if chains[0].places is None:
        restart.add("fields", "chain field", [chain.fields for chain in chains], "auxiliary fields")
        return
    restart.add("orders", "chain", [len(chain.fields) for chain in chains], "number of vertices")
    vertices = np.hstack([np.vstack([chain.places, chain.fields]) for chain in chains if chain.places is not None])
    restart.add("vertices", "vertex_part vertex", vertices, "site, time and field of each chain's vertices in turn")


def _get_fields(restart: Contents) -> list[tuple[np.ndarray, np.ndarray | None]]:
    if "fields" in restart:
        return [(fields, None) for fields in restart["fields"]]
    parts = np.split(restart["vertices"], np.cumsum(restart["orders"])[:-1], axis=1)
    return [(part[2].astype(np.int8), part[:2]) for part in parts]


def _generator_words(generator: dict) -> list[int]:
    halves = [half for name in ("state", "inc") for half in divmod(generator["state"][name], 1 << 64)]
    return [*halves, generator["has_uint32"], generator["uinteger"]]


def _generator_state(words: list[int]) -> dict:
    state = {"state": words[0] << 64 | words[1], "inc": words[2] << 64 | words[3]}
    return {"bit_generator": "PCG64", "state": state, "has_uint32": words[4], "uinteger": words[5]}
