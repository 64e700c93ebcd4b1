"""The keys of &model that choose the hoppings and the interactions: their defaults, and what contradicts what."""

import os
from pathlib import Path
from typing import Any

from dcaqmc.crystal.table import Table
from dcaqmc.crystal.wannier import read_wannier
from dcaqmc.errors import InputError
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import HOME, Model

_OF_NAMED = ("lattice", "t", "tprime", "tperp")


def resolve_model(given: Given, values: dict[str, Any], table: Table | Path) -> Model:
    """Completes the `values`. `table` is as for `parse_study`. The model that is returned has no β."""
    if "hoppings" in values:
        for name in _OF_NAMED:
            if name in values:
                raise given.error(f"{name} belongs to a named lattice, and hoppings replaces that; remove one", name)
        values |= dict.fromkeys(_OF_NAMED) | {"given_table": table if isinstance(table, Table) else _read(given, table)}
    if "J" in values and "Uprime" not in values:
        if len(strengths := {value for value in values.get("orbital_U") or [values["U"]] if value}) > 1:
            raise given.error("J makes Uprime = U - 2J, which needs one U for all correlated orbitals; set Uprime", "J")
        values["Uprime"] = max(strengths, default=0) - 2 * values["J"]
    model = Model(**{name: value for name, value in values.items() if HOME.get(name, "model") == "model"})
    _check(given, model)
    if "mu" not in values:
        values.setdefault("filling", float(model.orbitals))
    return model


def _read(given: Given, folder: Path) -> Table:
    path = Path(os.path.expanduser(given.values["hoppings"]))
    try:
        return read_wannier(folder / path if not os.path.exists(path) and os.path.exists(folder / path) else path)
    except InputError as error:
        raise given.error(f"hoppings: {error}", "hoppings") from None


def _check(given: Given, model: Model) -> None:
    values, count = given.values, model.bare_table.orbitals
    for name in ("levels", "orbital_U"):
        if name in values and len(values[name]) != count:
            found = f"{len(values[name])} value{'s' * (len(values[name]) > 1)}"
            raise given.error(
                f"{name} has {found}, and the model {count} orbital{'s' * (count > 1)}; give one each", name
            )
    if values.get("filling", 0) > 2 * model.orbitals - 0.001:
        holds = "one band holds less than 2 electrons per site"
        holds = (
            holds if model.orbitals == 1 else f"{model.orbitals} orbitals hold less than {2 * model.orbitals} electrons"
        )
        raise given.error(f"{holds}; lower filling", "filling")
    for name in ("Uprime", "J"):
        if values.get(name) and sum(map(bool, model.strengths)) < 2:
            raise given.error(f"{name} acts between correlated orbitals, and there are not two; remove it", name)
    if count > 1 and model.has_band:
        raise given.error(
            "the Anderson model takes a lattice with one orbital; write others as hoppings", "hamiltonian"
        )
    if count > 1 and model.disorder:
        raise given.error("disorder is not supported together with several orbitals; remove one", "disorder")
    if (
        values.get("tperp")
        and model.lattice != "bilayer"
        and (not model.has_planes or values.get("embedding") == "none")
    ):
        raise given.error(
            "tperp is the bilayer's rung, or couples square planes through the DCA's mean field; remove it here",
            "tperp",
        )
