import shutil

import numpy as np
import pytest

import dcaqmc
from dcaqmc.analysis.one_particle.quantities import add_single_particle
from dcaqmc.analysis.zone import symmetry_path
from dcaqmc.errors import InputError
from dcaqmc.log import Log
from dcaqmc.plots import FIGURES, draw, plot_files, save
from dcaqmc.plots.view import labels_of
from dcaqmc.results.netcdf import read_netcdf, write_netcdf
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options

QUIET = Log(speaks=False)
OF_WIDER_SCANS = ("size", "coupling", "doping", "phase_diagram")  # in running/test_scans.py
OF_ORDERS = ("order", "gap_function", "sides")  # in orders/
OF_TABLES = ("spectral_matrix",)  # in spectra/test_matrix_tables.py


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A file of each kind. The two-particle numbers are made up, since only their drawing is tested."""
    folder = tmp_path_factory.mktemp("plots")
    keys = {"U": 2, "t": 0.25, "nc": 2, "sweeps": 32, "bins": 8, "iterations": 2, "probes": 0, "quiet": True}
    scan = dcaqmc.run(beta=[1, 2], slices=[4, 8], output=str(folder / "scan.nc"), **keys)
    cooling = dcaqmc.run(beta=[1, 2], slices=8, output=str(folder / "cooling.nc"), **keys)
    gaps = continue_file(cooling.path, Options(resamples=2, points=61, broadening=0.05))
    run = cooling.points()[-1]

    lattice = run.derived("lattice")
    add_single_particle(lattice, run, "smooth", QUIET)
    path = symmetry_path(run.settings.crystal, 2)
    distance = path.distance
    lattice.add("path_Q", "path_q dim", path.momenta, "")
    lattice.add("path_distance_q", "path_q", distance, "")
    for name in ("path_chi_spin", "path_chi_charge"):
        lattice.add(name, "path_q", np.where(distance > 6, np.nan, 1 + distance), "", 0.1 * distance)
    write_netcdf(folder / "x.lattice.nc", lattice)

    spectra = read_netcdf(run.path.with_suffix(".spectra.nc"))
    spectra.add("path_distance_q", "path_q", distance, "")
    spectra.add("path_spin_loss", "path_q nu", np.outer(lattice["path_chi_spin"], spectra["spin_loss"]), "")
    write_netcdf(run.path.with_suffix(".spectra.nc"), spectra)

    transitions, temperature = scan.derived("transitions"), np.array([1, 0.5, 0.3])
    transitions.add("temperature", "temperature", temperature, "")
    for name, ending, factor in (("af", "neel", 1), ("d", "c", np.nan)):
        transitions.add(f"inverse_chi_{name}", "temperature", factor * 3 * (temperature - 0.2) ** 2, "", [0.01] * 3)
        transitions.add(f"eigenvalue_{name}", "temperature", factor * 0.2 / temperature, "", [0.01] * 3)
        for scalar, value in (("t_{}", 0.2), ("gamma_{}", 2), ("amplitude_{}", 3), ("t_{}_eigenvalue", 0.2)):
            transitions.add(scalar.format(ending), "", factor * value, "", 0.01)
    write_netcdf(folder / "scan.lattice.nc", transitions)
    others = (folder / "x.lattice.nc", folder / "scan.lattice.nc", run.path.with_suffix(".spectra.nc"))
    (folder / "x.nml").write_text(run.attributes["input"])
    return {file.kind: file for file in (run, scan, gaps, *map(dcaqmc.open_result, others))} | {
        "input": folder / "x.nml"
    }


@pytest.mark.parametrize("name", [name for name in FIGURES if name not in OF_WIDER_SCANS + OF_ORDERS + OF_TABLES])
def test_every_picture_has_data_and_labelled_axes(files, name):
    figure = draw(name, [files[FIGURES[name][0]]])
    assert all(axes.has_data() and axes.get_ylabel() for axes in figure.axes)


def test_the_susceptibility_marks_the_cluster_momenta_on_an_unbroken_line(files):
    line, circles = draw("susceptibility", [files["lattice"]]).axes[0].lines[:2]
    distance = files["lattice"]["path_distance_q"]
    assert np.allclose(circles.get_xdata(), [0, 2 * np.pi, distance[-1]])  # Γ, M and Γ, on two sites
    assert np.array_equal(line.get_xdata(), distance)


def test_the_density_of_states_is_drawn_as_stored_with_the_unit_of_the_input(files):
    axes = draw("dos", [files["spectra"]], window=(-1, 2)).axes[0]
    assert np.array_equal(axes.lines[0].get_ydata(), files["spectra"]["dos"])
    assert "4t" in axes.get_xlabel() and axes.get_xlim() == (-1, 2)


def test_the_fit_is_the_power_law_and_an_empty_channel_is_left_out(files):
    inverse, _ = draw("transitions", [files["transitions"]]).axes
    temperature, fitted = inverse.lines[-1].get_data()
    assert temperature[0] == 0.2 and np.allclose(fitted, 3 * (temperature - 0.2) ** 2)


def test_the_self_energy_at_a_chosen_momentum_is_the_stored_one(files):
    spectra = files["spectra"]
    line = draw("self_energy", [spectra], [[1, 1]], (-99, 99)).axes[1].lines[0]
    assert np.allclose(line.get_ydata(), spectra["sigma_im"][1])


def test_overlays_are_labelled_by_what_differs(files):
    points = files["scan"].points()
    by_slices = [point for point in points if point.settings.model.beta == 1]
    by_beta = [point for point in points if point.settings.qmc.slices == 8]
    assert sorted(labels_of(by_slices)) == ["slices = 4", "slices = 8"]
    assert sorted(labels_of(by_beta)) == [r"$\beta$ = 1", r"$\beta$ = 2"]


def test_file_names_are_not_read_as_mathematics(files, tmp_path):
    paths = [shutil.copy(files["run"].path, tmp_path / name) for name in (r"_a$\nosuch{$.nc", "b$^^$.nc")]
    (written,) = plot_files(paths, QUIET, only=["green"], output=tmp_path / "g.png")
    assert written.read_bytes().startswith(b"\x89PNG")
    assert len(draw("green", paths).legends[0].get_texts()) == 2


def test_pictures_are_named_after_their_file(files, tmp_path):
    written = plot_files([files["gaps"].path], QUIET, output=tmp_path, ending="pdf")
    assert [path.name for path in written] == [f"cooling.spectra.{x}.pdf" for x in ("cooling", "gap", "resistivity")]
    assert all(path.read_bytes().startswith(b"%PDF") for path in written)


def test_only_a_picture_is_overwritten(files, tmp_path):
    (tmp_path / "notes.png").write_text("my notes")
    with pytest.raises(InputError, match="not a picture"):
        save(draw("green", [files["run"]]), tmp_path / "notes.png")
    assert (tmp_path / "notes.png").read_text() == "my notes"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"only": ["nothing"]}, "no picture"),
        ({"only": ["dos"]}, "nothing for the picture dos"),
        ({"momenta": [[1]]}, "2 finite components"),
        ({"window": (1, -1)}, "lower end first"),
    ],
)
def test_bad_options_are_named(files, options, cause):
    with pytest.raises(InputError, match=cause):
        plot_files([files["run"].path], QUIET, **options)
