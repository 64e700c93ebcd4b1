"""Every input key, declared once. A `Settings` is one point of a run, with all its defaults filled in."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from dcaqmc.crystal.crystal import Crystal, in_layers, normal_of, whole_crystal
from dcaqmc.crystal.interaction import Interaction
from dcaqmc.crystal.named import LATTICES, named_table
from dcaqmc.crystal.orders import ORDERS, Order, with_order
from dcaqmc.crystal.table import MAX_ORBITALS, Table
from dcaqmc.parameters.keys import Key, key, keys_of
from dcaqmc.parameters.values import INTEGER, LOGICAL, REAL, STRING, TIME
from dcaqmc.solvers.table import SOLVERS, solver_class

MAX_SITES = 1024
MAX_SLICES = 4096
_ENERGY = (-1e4, 1e4)
_SWEEPS = (2, 1e12)
_VECTOR: dict[str, Any] = {"limits": (-MAX_SITES, MAX_SITES), "array": True, "otherwise": "from `nc`"}
_of_hirsch_fye = partial(key, solver="hirsch-fye")
_of_slices = partial(key, solver=("hirsch-fye", "bss"))


@dataclass(frozen=True)
class Model:
    lattice: str = key(STRING, "The [lattice](lattices.md).", "square", choices=tuple(LATTICES))
    hoppings: str | None = key(STRING, "A Wannier90 `_hr.dat` file, in place of `lattice`. From Python, also a dict.")
    t: float = key(REAL, "Hopping between nearest neighbours; Emery's t_pd.", 1.0, limits=(0, 1e4))
    tprime: float = key(REAL, "Hopping between next-nearest neighbours; Emery's t_pp.", 0.0, limits=_ENERGY)
    tperp: float = key(REAL, "The bilayer's rung; or between square planes, in mean field.", 0.0, limits=_ENERGY)
    levels: tuple[float, ...] | None = key(REAL, "An energy added to each orbital.", limits=_ENERGY, array=True)
    U: float | None = key(
        REAL,
        "On-site interaction, of either sign, on every orbital.",
        otherwise="this or `orbital_U`",
        limits=_ENERGY,
        scan=True,
    )
    orbital_U: tuple[float, ...] | None = key(
        REAL, "U for each orbital; 0 leaves one uncorrelated.", limits=_ENERGY, array=True
    )
    Uprime: float = key(
        REAL,
        "U′, between opposite spins in two correlated orbitals of a cell.",
        0.0,
        otherwise="0; U − 2J if `J` is given",
        limits=_ENERGY,
    )
    J: float = key(REAL, "Hund's coupling: equal spins have U′ − J.", 0.0, limits=_ENERGY)
    double_counting: str = key(
        STRING, "`'half'` makes each pair (n − ½)(n − ½), and `'none'` n n.", "half", choices=("half", "none")
    )
    beta: float = key(REAL, "Inverse temperature.", otherwise="this or `temperature`", limits=(1e-4, 1e4), scan=True)
    temperature: float | None = key(REAL, "1/β, in place of `beta`.", limits=(1e-4, 1e4), scan=True)
    filling: float | None = key(
        REAL,
        "Electrons per cell, in all orbitals.",
        otherwise="half, without `mu`",
        limits=(0.001, 2 * MAX_ORBITALS),
        scan=True,
    )
    mu: float | None = key(REAL, "Chemical potential, in place of `filling`.", limits=_ENERGY, scan=True)
    hamiltonian: str = key(
        STRING, "`'anderson'` is the periodic Anderson model.", "hubbard", choices=("hubbard", "anderson")
    )
    hybridization: float = key(REAL, "Anderson model: local hopping V between band and f level.", 0.0, limits=_ENERGY)
    ef: float = key(REAL, "Anderson model: energy of the f level; 0 is the symmetric model.", 0.0, limits=_ENERGY)
    disorder: float = key(REAL, "Full width W of the site energies of the correlated orbital.", 0.0, limits=(0, 1e4))
    distribution: str = key(
        STRING, "`'box'` is uniform in ±W/2, and `'binary'` is ±W/2.", "box", choices=("box", "binary")
    )
    order: str = key(STRING, "The [order](orders.md) that the state may have.", "none", choices=("none", *ORDERS))
    field: float = key(REAL, "A lasting field on that order. At 0 the loop only seeds it.", 0.0, limits=_ENERGY)
    given_table: Table | None = None
    """What `hoppings` held."""

    @property
    def bare_table(self) -> Table:
        return self.given_table or named_table(self.lattice, self.t, self.tprime, self.tperp)

    @cached_property
    def table(self) -> Table:
        return self.bare_table.with_levels(self.levels) if self.levels else self.bare_table

    @property
    def crystal(self) -> Crystal:
        is_joined = bool(self.Uprime or self.J)
        return whole_crystal(self.table, self.strengths, tuple(is_joined and bool(U) for U in self.strengths))

    @property
    def ordering(self) -> Order | None:
        return ORDERS.get(self.order)

    @property
    def has_planes(self) -> bool:
        """Whether these are the paper's coupled square planes."""
        return self.lattice == "square" and bool(self.tperp)

    @property
    def has_band(self) -> bool:
        """Whether the table is that of an uncorrelated band, beside which each cell has one correlated level."""
        return self.hamiltonian == "anderson"

    @property
    def has_orbitals(self) -> bool:
        """Whether results have an index for the orbital."""
        return self.table.orbitals > 1

    @property
    def orbitals(self) -> int:
        return self.bare_table.orbitals + self.has_band

    def with_level(self, matrices: np.ndarray) -> np.ndarray:
        """H[..., a, b] of all orbitals, from the table's. The Anderson model's level comes first."""
        if not self.has_band:
            return matrices
        return matrices * np.diag([0, 1]) + np.array([[self.ef, self.hybridization], [self.hybridization, 0]])

    @property
    def hopping(self) -> float:
        """The scale of the hoppings."""
        return self.t if self.lattice else self.table.largest_hopping

    @property
    def strengths(self) -> tuple[float, ...]:
        """U on each orbital of the table."""
        return self.orbital_U or (self.U or 0.0,) * self.bare_table.orbitals

    @cached_property
    def interaction(self) -> Interaction:
        return Interaction.of(self.strengths, self.Uprime, self.J, self.double_counting == "half")


@dataclass(frozen=True)
class Tile:
    nc: int = key(
        INTEGER,
        "Unit cells of the [cluster](#clusters). 1 is DMFT of a whole cell.",
        otherwise="1, or from the vectors",
        limits=(1, MAX_SITES),
        scan=True,
    )
    a1: tuple[int, ...] = key(INTEGER, "First vector that spans the cluster.", **_VECTOR)
    a2: tuple[int, ...] | None = key(INTEGER, "Second vector, in two or three dimensions.", **_VECTOR)
    a3: tuple[int, ...] | None = key(
        INTEGER, "Third vector. Without it, a table in three dimensions has a cluster in a layer.", **_VECTOR
    )
    embedding: str = key(STRING, "`'none'` runs the isolated periodic cluster.", "dca", choices=("dca", "none"))
    solver: str = key(
        STRING,
        "The [solver](solvers.md). `'ct-aux'` works in continuous time, with no error from a time step.",
        "hirsch-fye",
        otherwise="`'hirsch-fye'` where it serves the model",
        choices=tuple(SOLVERS),
    )
    pair_ladder: bool = key(
        LOGICAL, "[FLEX](solvers.md#flex): add the particle-particle ladder to Σ.", False, solver="flex"
    )
    vertex_correction: bool = key(
        LOGICAL,
        "[NCA](solvers.md#nca): let one line of the bath cross the measured operators, as first order needs.",
        True,
        solver="nca",
    )

    @property
    def vectors(self) -> list[tuple[int, ...]]:
        return [vector for vector in (self.a1, self.a2, self.a3) if vector]


@dataclass(frozen=True)
class Qmc:
    dtau: float | None = _of_slices(
        REAL,
        "Largest time step; it is shortened until it divides β.",
        otherwise="see below",
        limits=(1e-7, 1e4),
        scan=True,
    )
    slices: int = _of_slices(
        INTEGER,
        "Time slices, in place of `dtau`.",
        otherwise="from `dtau`",
        limits=(2, MAX_SLICES),
        scan=True,
    )
    warmup: int = key(
        INTEGER,
        "Unmeasured sweeps of each chain at its start. A quarter as many follow each change of bath.",
        60,
        limits=(0, 1e9),
    )
    sweeps: int = key(INTEGER, "Measured sweeps per iteration, over all chains.", 2000, limits=_SWEEPS)
    final_sweeps: int = key(
        INTEGER,
        "Sweeps of the final measurement, over all chains. Raise it to add to a finished result.",
        otherwise="4 × `sweeps`",
        limits=(2, 4e12),
        free=True,
    )
    bins: int = key(INTEGER, "Bins of a measurement; fewer are used if there are fewer sweeps.", 64, limits=(2, 4096))
    seed: int = key(INTEGER, "Seed of all random streams.", 1, limits=(0, 2**63 - 1))
    update: str = _of_hirsch_fye(
        STRING,
        "`'submatrix'` uses `dgemm`; `'rank1'` is the paper's `dger` per flip. Both walk the same chain.",
        "submatrix",
        choices=("submatrix", "rank1"),
    )
    acceptance: str = _of_hirsch_fye(
        STRING,
        "Rule that accepts a flip. The last of several `passes` is always by heat bath.",
        "metropolis",
        choices=("metropolis", "heatbath"),
    )
    precision: str = key(
        STRING,
        "`'mixed'` sweeps in single precision between refreshes in double.",
        otherwise="`'mixed'`; `'double'` with `'rank1'`",
        choices=("mixed", "double"),
    )
    passes: int = _of_hirsch_fye(
        INTEGER,
        "Passes over a site's fields at each visit.",
        otherwise="2 to 6, by size",
        limits=(1, 100),
    )
    site_flips: bool = _of_slices(LOGICAL, "Also propose to flip all the fields of a site at once.", True)
    estimator: str = _of_slices(
        STRING,
        "Estimator of G. Both have the same mean at any time step; `'plain'` is the paper's.",
        otherwise="`'improved'`; `'plain'` with disorder",
        choices=("improved", "plain"),
    )
    realisations: int = key(
        INTEGER,
        "Realisations of the disorder that share `sweeps`; the final measurement has more in proportion.",
        64,
        limits=(4, 100000),
    )


@dataclass(frozen=True)
class Loop:
    iterations: int = key(
        INTEGER,
        "Most iterations to converge in; 0 goes straight to the final measurement.",
        30,
        limits=(0, 10000),
        free=True,
    )
    tolerance: float = key(
        REAL,
        "Distance from the fixed point, beyond its noise and as a relative change in G, that counts as converged.",
        1e-4,
        limits=(0, 1),
    )
    mixing: float = key(
        REAL, "Share of each step that is taken, where the loop has not yet learnt its slope.", 1.0, limits=(0.01, 1)
    )
    average: int = key(
        INTEGER,
        "Converged iterations that are averaged into the final bath. They count towards the result too.",
        2,
        limits=(2, 10000),
    )
    start: str = key(
        STRING,
        "First Σ: `'perturbation'`, `'zero'`, or a result file of any β, time step and solver.",
        "perturbation",
    )
    spline: str = _of_slices(STRING, "Spline of G(τ); `'akima'` is the paper's.", "cubic", choices=("cubic", "akima"))
    probes: int = key(
        INTEGER,
        "Most pairs of short runs that find how slow the loop is, and add the bath's noise to the errors.",
        4,
        limits=(0, 32),
    )


@dataclass(frozen=True)
class Measure:
    two_particle: bool = key(LOGICAL, "Also measure what `run_dca lattice` needs for susceptibilities.", False)
    frequencies: int = key(
        INTEGER,
        "Positive frequencies of the two-particle functions. Hirsch-Fye uses at most half its slices.",
        otherwise="up to 1.5 × (max ε + U/2), and at least 8",
        limits=(1, 512),
    )
    momenta: tuple[float, ...] | None = key(
        REAL,
        "Transfer momenta to keep, in units of π, as in `0,0, 1,1`. Each stands for its nearest cluster momentum.",
        otherwise="all",
        limits=(-2, 2),
        array=True,
    )
    transfers: int = key(INTEGER, "Bosonic frequencies of the two-particle functions, with ν = 0.", 1, limits=(1, 256))
    entropy: bool | None = key(
        LOGICAL,
        "A cooling scan is for the [entropy](scans.md#entropy-and-specific-heat): warn if it starts too cold.",
        otherwise="`.false.`",
        free=True,
    )


@dataclass(frozen=True)
class Parallel:
    block_size: int = key(INTEGER, "Ranks that share one Green function.", 1, limits=(1, 65536), free=True)
    groups: int | None = key(
        INTEGER,
        "Most [groups of ranks](scans.md#many-ranks) that work on different lines of a scan.",
        otherwise="as many as pay",
        limits=(1, 65536),
        free=True,
    )
    threads: int = key(INTEGER, "BLAS threads per rank.", 1, limits=(1, 1024), free=True)


@dataclass(frozen=True)
class Job:
    output: str = key(
        STRING,
        "The result file; its folder is made if need be.",
        otherwise="the input's name, with `.nc`",
        free=True,
    )
    walltime: float | None = key(
        TIME,
        "Stop, resumably, before this time: seconds, `'HH:MM:SS'` or `'D-HH:MM:SS'`.",
        limits=(0.001, 1e9),
        free=True,
    )
    checkpoint_interval: float = key(TIME, "Time between checkpoints.", 60.0, limits=(0, 1e9), free=True)


@dataclass(frozen=True)
class Settings:
    model: Model
    cluster: Tile
    qmc: Qmc
    loop: Loop
    measure: Measure
    parallel: Parallel
    job: Job

    @property
    def crystal(self) -> Crystal:
        """In the dimensions of the cluster, and with the symmetry that any order leaves."""
        whole, vectors, order = self.model.crystal, tuple(self.cluster.vectors), self.model.ordering
        crystal = in_layers(whole, normal_of(vectors)) if len(vectors) < whole.dimension else whole
        return with_order(crystal, order) if order else crystal

    @property
    def without_order(self) -> "Settings":
        return self.replace(order="none", field=0.0)

    def value(self, name: str) -> Any:
        """As an input gives it: None for a key that the solver fixes."""
        is_fixed = name in solver_class(self.cluster.solver).fixed_keys
        return None if is_fixed else getattr(getattr(self, HOME[name]), name)

    def replace(self, **values: Any) -> "Settings":
        """A copy with other values for some keys, unchecked."""
        groups = {group: getattr(self, group) for group in GROUPS}
        for name, value in values.items():
            groups[HOME[name]] = dataclasses.replace(groups[HOME[name]], **{name: value})
        return Settings(**groups)

    def differences(self, other: "Settings") -> list[str]:
        """The names of the keys whose values differ. Of `hoppings` only the contents count."""
        names = [name for name in KEYS if self.value(name) != other.value(name) and name != "hoppings"]
        tables = {table and table.digest for table in (self.model.given_table, other.model.given_table)}
        return names + ["hoppings"] * (len(tables) > 1)

    def namelist(self) -> str:
        """An input that reads back as these settings."""
        return write_namelist({name: self.value(name) for name in KEYS})


GROUPS: dict[str, Any] = {field.name: field.type for field in dataclasses.fields(Settings)}
KEYS: dict[str, Key] = {name: key for group in GROUPS.values() for name, key in keys_of(group).items()}
HOME: dict[str, str] = {name: title for title, group in GROUPS.items() for name in keys_of(group)}


def write_namelist(values: dict[str, Any]) -> str:
    """The namelist that sets these keys, leaving out those that are None."""
    lines = []
    for group in GROUPS:
        names = [name for name, value in values.items() if HOME[name] == group and value is not None]
        if names:
            lines += [f"&{group}", *(f"  {name} = {KEYS[name].write(values[name])}" for name in names), "/"]
    return "\n".join(lines) + "\n"
