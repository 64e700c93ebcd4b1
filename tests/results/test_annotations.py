"""Users may add to a result with netCDF's own tools."""

import netCDF4
import numpy as np
import pytest

from dcaqmc import open_result
from dcaqmc.results import netcdf
from dcaqmc.results.netcdf import Contents, write_netcdf

KEYS = {"U": 2, "beta": 1, "slices": 4, "sweeps": 16, "warmup": 2, "iterations": 1, "probes": 0}


def test_annotations_outlast_added_sweeps(solve, tmp_path):
    keys = KEYS | {"output": tmp_path / "x.nc"}
    with netCDF4.Dataset(solve(**keys).path, "a") as file:
        file.note, file.tags, file["mu"].units, file["restart"].note = "für Anna", ["a", "b"], "t", 3
        fit = file.createVariable("fit", "i2", ("tau",), fill_value=-9)
        fit.scale_factor = 0.5
        fit[:2] = [1.5, 2]
        file.createVariable("who", str)[...] = "me"
        file.createGroup("mine").createVariable("weights", "f4", ("k",))[:] = 7
    assert open_result(tmp_path / "x.nc").attributes["note"] == "für Anna"
    more = solve(**keys, final_sweeps=128)
    assert more["bin_sweeps"].sum() == 128 and [path.name for path in tmp_path.iterdir()] == ["x.nc"]
    with netCDF4.Dataset(more.path, "a") as file:
        assert (file.note, file.tags, file["mu"].units, file["restart"].note) == ("für Anna", ["a", "b"], "t", 3)
        assert file["fit"][:].tolist() == [1.5, 2, None, None, None]
        assert file["who"][...] == "me" and file["mine/weights"][0] == 7


def test_annotations_that_no_longer_fit_are_kept_in_the_earlier_file(solve, tmp_path):
    keys = KEYS | {"output": tmp_path / "x.nc"}
    with netCDF4.Dataset(solve(**keys | {"slices": [4, 6]}).path, "a") as file:
        file.note = "mine"
        file.createVariable("fit", "f8", ("point",))[:] = [1, 2]
        pair = file.createCompoundType(np.dtype([("a", "f8"), ("b", "i4")]), "pair")
        file.createVariable("odd", pair, ("k",))
    before = (tmp_path / "x.nc").read_bytes()
    scan = solve(**keys | {"beta": [1, 2, 3]})
    assert scan.attributes["note"] == "mine" and "fit" not in scan and "sigma_extrapolated" not in scan
    assert scan.warnings[-1].startswith("fit, odd in x.nc") and scan.warnings[-1].endswith("x.nc.annotated1")
    assert (tmp_path / "x.nc.annotated1").read_bytes() == before


@pytest.mark.parametrize("size", [0, 1, 300_007])
def test_long_attributes_and_all_else_fit_the_room_that_is_taken_first(tmp_path, size):
    contents = Contents.of_kind("scan", warnings="é" * size)
    contents.add("x", "a b", np.ones((3, size)), "x")
    contents.add("names", "c", ["\udcfc" * 200] * min(size, 1000), "names")
    write_netcdf(tmp_path / "x.nc", contents)
    read = open_result(tmp_path / "x.nc")
    assert read.attributes["warnings"] == "é" * size and list(read["names"]) == list(contents["names"])
    assert (tmp_path / "x.nc").stat().st_size < netcdf._size_bound(contents)
