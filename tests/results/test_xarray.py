"""xarray opens every kind of file that the program writes, with all its groups."""

import shutil

import pytest
import xarray

import dcaqmc
from dcaqmc.analysis.lattice import analyse
from dcaqmc.log import Log
from dcaqmc.results.store import Store
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options

QUICK = {"U": 2, "beta": 1, "sweeps": 16, "bins": 8, "warmup": 4, "iterations": 2, "output": "x.nc", "quiet": True}
TWO_PARTICLE = {"two_particle": True, "frequencies": 2}
CASES = {
    "scan": {"lattice": "chain", "U": [1, 2], "beta": [0.5, 1], "iterations": 0} | TWO_PARTICLE,
    "hirsch-fye": {"lattice": "chain", "nc": 3, "transfers": 2} | TWO_PARTICLE,
    "orbitals": {"lattice": "honeycomb", "solver": "ct-aux"} | TWO_PARTICLE,
    "order": {"order": "antiferromagnet", "lattice": "chain", "nc": 2, "solver": "ct-aux"},
    "disorder": {"lattice": "chain", "nc": 2, "disorder": 1, "iterations": 1, "probes": 0},
    "anderson": {"lattice": "chain", "hamiltonian": "anderson", "hybridization": 1},
    "bss": {"lattice": "chain", "nc": 4, "embedding": "none", "solver": "bss"},
}


def cases_with_quick(*names):
    return [pytest.param(case, marks=() if case in names else pytest.mark.long) for case in CASES]


def assert_all_open(folder):
    for path in folder.glob("*.nc*"):
        ours = dcaqmc.open_result(path)
        with xarray.open_datatree(path, engine="netcdf4") as tree:
            assert set(tree.variables) == set(ours.variables)
            for name, group in ours.groups.items():
                assert set(tree[name].variables) >= set(group.variables)


@pytest.fixture
def with_checkpoints(folder, monkeypatch):
    """Keeps a checkpoint of the last state of each run."""

    def finish(store, contents, state, whole=Store.finish):
        store.save(state)
        shutil.copy(store.checkpoint, f"{store.checkpoint}.kept")
        whole(store, contents, state)

    monkeypatch.setattr(Store, "finish", finish)
    return folder


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", cases_with_quick("hirsch-fye", "orbitals", "order"))
def test_results_and_checkpoints(with_checkpoints, case):
    dcaqmc.run(**QUICK | CASES[case])
    assert_all_open(with_checkpoints)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", cases_with_quick("hirsch-fye"))
def test_lattice_files(folder, case):
    analyse(dcaqmc.run(**QUICK | CASES[case]), "cumulant", Log(speaks=False))
    assert_all_open(folder)


@pytest.mark.long
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", CASES)
def test_spectra(folder, case):
    dcaqmc.run(**QUICK | CASES[case] | {"sweeps": 400, "bins": 32})
    continue_file("x.nc", Options(resamples=2, points=41))
    assert_all_open(folder)
