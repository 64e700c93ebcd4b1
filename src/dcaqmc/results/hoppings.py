"""A given table of hoppings, kept in every file, so that none needs the file that it came from."""

import numpy as np

from dcaqmc.crystal.table import Table
from dcaqmc.results.netcdf import Contents


def put_table(contents: Contents, table: Table | None) -> None:
    if table is None:
        return
    contents.add("hopping_R", "hopping axis", table.cells, "lattice vectors of the hoppings, in primitive vectors")
    contents.add("hopping", "hopping hopping_from hopping_to", table.values, "H_mn(R), without the key levels")
    contents.add("hopping_accuracy", "", table.accuracy, "to which symmetries of the hoppings must hold")
    if table.axes is not None:
        contents.add("hopping_axes", "axis space", table.axes, "primitive vectors, in angstrom")
    if table.path:
        names, points = zip(*table.path, strict=True)
        contents.add("hopping_path_name", "corner", names, "corners of the path through the zone")
        contents.add("hopping_path", "corner axis", points, "their coordinates in the reciprocal cell")


def get_table(contents: Contents) -> Table | None:
    if "hopping_R" not in contents:
        return None
    path = ()
    if "hopping_path" in contents:
        path = zip(map(str, contents["hopping_path_name"]), map(tuple, contents["hopping_path"].tolist()), strict=True)  # type: ignore[assignment]
    cells, accuracy = contents["hopping_R"].astype(np.int64), float(contents["hopping_accuracy"])
    return Table(cells, contents["hopping"], accuracy, contents.get("hopping_axes"), None, tuple(path))
