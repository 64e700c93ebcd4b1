"""The cluster's vectors, from `nc` or as typed."""

import math

import numpy as np

from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import MAX_SITES

DIMENSIONS = {"chain": 1, "square": 2, "cubic": 3}
Vectors = list[tuple[int, ...]]


def regular_tile(sites: int, dimension: int) -> Vectors | None:
    """A ring, square or cube of that many sites. Of two squares, the one that keeps the mirrors is taken."""
    if dimension == 1:
        return [(sites,)]
    if dimension == 3:
        side = round(sites ** (1 / 3))
        return [(side, 0, 0), (0, side, 0), (0, 0, side)] if side**3 == sites else None
    sides = [(x, y) for x in range(math.isqrt(sites) + 1) for y in range(x + 1) if x * x + y * y == sites]
    if not sides:
        return None
    x, y = min(sides, key=lambda side: side[1] not in (0, side[0]))
    return [(x, y), (-y, x)]


def resolve_tile(given: Given, lattice: str) -> dict[str, object]:
    """Values for `nc`, `a1`, `a2` and `a3` that agree."""
    dimension = DIMENSIONS[lattice]
    names = ["a1", "a2", "a3"]
    if any(name in given.values for name in names):
        vectors = _typed_vectors(given, lattice, names)
    else:
        vectors = _tile_of_size(given, lattice)
    sites = round(abs(np.linalg.det(vectors)))
    if not 1 <= sites <= MAX_SITES:
        raise given.error(f"the vectors span {sites} sites; make them independent, with at most {MAX_SITES}", "a1")
    if given.values.get("nc", sites) != sites:
        raise given.error(f"nc = {given.values['nc']}, but the vectors span {sites} sites; remove nc", "nc")
    return {"nc": sites, **dict(zip(names[:dimension], vectors, strict=True))}


def _tile_of_size(given: Given, lattice: str) -> Vectors:
    sites, dimension = given.values.get("nc", 1), DIMENSIONS[lattice]
    if vectors := regular_tile(sites, dimension):
        return vectors
    sizes = [size for size in range(1, MAX_SITES + 1) if regular_tile(size, dimension)]
    near = sorted(sorted(sizes, key=lambda size: abs(size - sites))[:2])
    raise given.error(
        f"no {lattice} tile has nc = {sites} sites; take {near[0]} or {near[1]}, or give the vectors a1, a2"
        + ", a3" * (dimension == 3),
        "nc",
    )


def _typed_vectors(given: Given, lattice: str, names: list[str]) -> Vectors:
    dimension = DIMENSIONS[lattice]
    needed = ", ".join(names[:dimension])
    for name in names[dimension:]:
        if any(given.values.get(name, ())):
            raise given.error(f"the {lattice} lattice takes only {needed}; remove {name}", name)
    for name in names[:dimension]:
        vector = given.values.get(name, ())
        if len(vector) < dimension or any(vector[dimension:]):
            raise given.error(
                f"the {lattice} lattice needs {needed}, of {dimension} whole numbers each; mend {name}",
                name,
                *names,
            )
    return [given.values[name][:dimension] for name in names[:dimension]]
