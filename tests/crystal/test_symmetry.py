"""The named lattices, and the symmetry that is found from a table."""

import numpy as np
import pytest

from dcaqmc.crystal.crystal import weak_direction, whole_crystal
from dcaqmc.crystal.table import from_mapping
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import cluster_of
from support import EXACT_MODELS, hoppings_of, settings_of

K = np.random.default_rng(0).uniform(-3, 3, (5, 2))


def crystal_of(hoppings, kinds=None):
    table = from_mapping(hoppings)
    return whole_crystal(table, kinds or (1.0,) * table.orbitals, (False,) * table.orbitals)


def as_dict(table, axes=((1, 0), (0, 1))):
    return dict(zip(map(tuple, (table.cells @ axes).tolist()), table.values, strict=True))


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("triangular6", {"lattice": "triangular"}),
        ("honeycomb3", {"lattice": "honeycomb"}),
        ("bilayer3", {"lattice": "bilayer", "tperp": 1.5}),
        ("emery2", {"lattice": "emery", "tprime": 0.4, "levels": [0, -1, -1]}),
    ],
)
def test_a_name_is_the_table_of_the_exact_case(name, keys):
    named, table = settings_of(U=1, beta=1, **keys).model.table, from_mapping(hoppings_of(EXACT_MODELS[name]))
    np.testing.assert_allclose(named.matrices(K), table.matrices(K), atol=1e-12)


def test_the_kagome_has_a_flat_band_above_those_of_a_honeycomb():
    kagome, honeycomb = (
        np.linalg.eigvalsh(settings_of(U=1, beta=1, lattice=name).model.table.matrices(K))
        for name in ("kagome", "honeycomb")
    )
    np.testing.assert_allclose(kagome, np.column_stack([honeycomb - 1, [2] * len(K)]), atol=1e-12)


@pytest.mark.parametrize(
    ("lattice", "operations", "exchanges", "path"),
    [
        ("triangular", 12, 0, "ΓMKΓ"),
        ("honeycomb", 12, 6, "ΓMKΓ"),
        ("kagome", 12, 10, "ΓMKΓ"),
        ("bilayer", 16, 8, "ΓXMΓ"),
        ("emery", 8, 4, "ΓXMΓ"),
    ],
)
def test_a_bare_table_has_the_symmetry_of_its_lattice_on_any_axes(lattice, operations, exchanges, path):
    named = settings_of(U=1, beta=1, lattice=lattice, tperp=float(lattice == "bilayer")).crystal
    for crystal in (named, crystal_of(as_dict(named.table)), crystal_of(as_dict(named.table, [[1, 0], [-1, 1]]))):
        assert len(crystal.operations) == operations
        assert sum((each.orbitals != np.arange(len(each.orbitals))).any() for each in crystal.operations) == exchanges
        corner, own = (np.linalg.eigvalsh(x.table.matrices(x.corner[None])) for x in (crystal, named))
        np.testing.assert_allclose(corner, own, atol=1e-9)
    assert "".join(name for name, _ in named.path) == path


@pytest.mark.parametrize(
    ("keys", "operations"),
    [
        ({"lattice": "honeycomb", "U": 1, "levels": [0, 0.01]}, 6),
        ({"lattice": "honeycomb", "orbital_U": [1, 2]}, 6),
        ({"lattice": "emery", "orbital_U": [4, 0, 0], "levels": [0, 1, 1.1]}, 4),
        ({"lattice": "kagome", "U": 1, "nc": 2}, 4),
    ],
)
def test_nothing_is_averaged_over_an_operation_that_the_model_lacks(keys, operations):
    assert len(cluster_of(settings_of(beta=1, **keys)).symmetries) == operations


def test_a_body_centred_layered_crystal_has_its_cluster_in_a_layer():
    """As in La₂CuO₄, the neighbours in a plane are (1, 0, 1) and (0, 1, 1)."""
    weak = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1))
    half = dict.fromkeys(((1, 0, 1), (0, 1, 1)), -0.5) | dict.fromkeys(weak, -0.02)
    crystal = crystal_of(half | {tuple(-step for step in cell): value for cell, value in half.items()})
    assert len(crystal.operations) == 16 and weak_direction(crystal) == (1, 1, -1)


@pytest.mark.parametrize(("sites", "has_corner"), [(3, True), (4, False), (7, False), (9, True), (12, True)])
def test_triangular_tiles_keep_the_sixfold_axis_and_their_cells_are_equal(sites, has_corner):
    cluster = cluster_of(settings_of(U=1, beta=1, lattice="triangular", nc=sites))
    assert len(cluster.symmetries) == (6 if sites == 7 else 12) and cluster.has_corner == has_corner
    k = np.random.default_rng(0).uniform(-9, 9, (20000, 2)) * np.pi / 3
    np.testing.assert_allclose(np.bincount(cluster.nearest(k)) / len(k), 1 / sites, rtol=0.1)
    assert np.allclose(np.cos(k - cluster.offsets(k) - cluster.momenta[cluster.nearest(k)]), 1)


def test_an_unused_axis_is_dropped_and_lines_askew_are_refused():
    crystal = crystal_of({(0, 0, 1): -1, (0, 0, -1): -1, (1, 0, 0): -0.5, (-1, 0, 0): -0.5})
    assert crystal.dimension == 2 and len(crystal.operations) == 4
    with pytest.raises(InputError, match="only in lines that lie askew"):
        crystal_of({(1, 1): -1, (-1, -1): -1})
