"""The cluster's vectors, from `nc` or as typed."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dcaqmc.crystal.crystal import Crystal, in_layers, normal_of, reduced, weak_direction
from dcaqmc.parameters.given import Given
from dcaqmc.parameters.settings import MAX_SITES, Model

_LARGEST_SEARCHED = 64  # in three dimensions
_NAMES = ["a1", "a2", "a3"]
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


def tile_of(model: Model, sites: int, may_be_layered: bool = True) -> Vectors | None:
    """The tile of that many cells, in units of the model's primitive vectors. A layered one gets it in a layer."""
    crystal = model.crystal
    normal = (0, 0, 1) if model.has_planes else weak_direction(crystal) if may_be_layered else None
    crystal = in_layers(crystal, normal) if normal else crystal
    if crystal.is_cubic or (crystal.dimension == 3 and sites > _LARGEST_SEARCHED):
        vectors = regular_tile(sites, crystal.dimension)
    else:
        vectors = _most_symmetric(crystal, sites)
    if vectors is None or model.has_planes:
        return vectors
    return [tuple(vector) for vector in (np.array(vectors) @ crystal.basis[: crystal.dimension]).tolist()]


def _most_symmetric(crystal: Crystal, sites: int) -> Vectors:
    """Of those, the one whose sites are furthest from their own images."""
    tiles, rotations = (
        np.array(list(_hermite_forms(sites, crystal.dimension))),
        [x.rotation for x in crystal.operations],
    )
    images = tiles @ np.swapaxes(rotations, 1, 2)[:, None] @ np.linalg.inv(tiles)
    kept = (np.abs(images - np.rint(images)).max(axis=(2, 3)) < 1e-6).sum(axis=0)
    bases = [reduced(tile, crystal.axes) for tile in tiles[kept == kept.max()]]
    best = max(bases, key=lambda basis: sorted(np.linalg.norm(basis @ crystal.axes, axis=1).round(6)))
    return [tuple(vector) for vector in best.tolist()]


def _hermite_forms(sites: int, dimension: int) -> Iterator[np.ndarray]:
    """One basis of each superlattice with that many cells."""
    if dimension == 1:
        yield np.array([[sites]])
        return
    for last in (divisor for divisor in range(1, sites + 1) if sites % divisor == 0):
        for rest in _hermite_forms(sites // last, dimension - 1):
            for row in itertools.product(*map(range, rest.diagonal())):
                yield np.vstack([np.pad(rest, ((0, 0), (0, 1))), [*row, last]])


def resolve_tile(given: Given, model: Model) -> dict[str, object]:
    """Values for `nc`, `a1`, `a2` and `a3` that agree."""
    title = f"the {model.lattice} lattice" if model.lattice else "this table of hoppings"
    vectors = (
        _typed_vectors(given, model, title) if given.values.keys() & _NAMES else _tile_of_size(given, model, title)
    )
    is_in_layer = len(vectors) < len(vectors[0])
    sites = int(np.gcd.reduce(np.cross(vectors[0], vectors[1]))) if is_in_layer else round(abs(np.linalg.det(vectors)))
    if not 1 <= sites <= MAX_SITES:
        raise given.error(f"the vectors span {sites} sites; make them independent, with at most {MAX_SITES}", "a1")
    if given.values.get("nc", sites) != sites:
        raise given.error(f"nc = {given.values['nc']}, but the vectors span {sites} sites; remove nc", "nc")
    if is_in_layer and given.values.get("embedding") == "none":
        raise given.error("a cluster in one layer needs the DCA's mean field for the others; give a3 too", "embedding")
    if is_in_layer and max(map(abs, normal_of(tuple(vectors)))) > 8:
        raise given.error("a1 and a2 do not lie in any layer of this crystal; mend them, or give a3 too", "a1")
    return {"nc": sites, **dict(zip(_NAMES, vectors, strict=False))}


def _tile_of_size(given: Given, model: Model, title: str) -> Vectors:
    sites = given.values.get("nc", 1)
    may_be_layered = sites > 1 and given.values.get("embedding") != "none"
    if vectors := tile_of(model, sites, may_be_layered):
        return vectors
    dimension = len(tile_of(model, 1, may_be_layered) or ())
    sizes = [size for size in range(1, MAX_SITES + 1) if regular_tile(size, dimension)]
    near = sorted(sorted(sizes, key=lambda size: abs(size - sites))[:2])
    raise given.error(
        f"no {model.lattice or 'regular'} tile has nc = {sites} sites; take {near[0]} or {near[1]}, or give the "
        "vectors a1, a2" + ", a3" * (dimension == 3),
        "nc",
    )


def _typed_vectors(given: Given, model: Model, title: str) -> Vectors:
    """A table in three dimensions may take only two, for a cluster in a layer."""
    dimension = model.crystal.dimension - model.has_planes
    count = 2 if dimension == 3 and not model.lattice and "a3" not in given.values else dimension
    needed = ", ".join(_NAMES[:count])
    for name in _NAMES[count:]:
        if any(given.values.get(name, ())):
            raise given.error(f"{title} takes only {needed}; remove {name}", name)
    for name in _NAMES[:count]:
        vector = given.values.get(name, ())
        if len(vector) < dimension or any(vector[dimension:]):
            raise given.error(f"{title} needs {needed}, of {dimension} whole numbers each; mend {name}", name, *_NAMES)
    return [given.values[name][:dimension] for name in _NAMES[:count]]
