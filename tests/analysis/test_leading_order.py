"""The search for a transition follows whichever mode leads."""

import numpy as np
import pytest

import dcaqmc
from dcaqmc.analysis.known_vertex.output import add_from_vertex
from dcaqmc.analysis.limits.cooling import add_cooling, add_transitions
from dcaqmc.analysis.two_particle.instabilities import INSTABILITIES, add_named_eigenvalues
from dcaqmc.plots import draw
from dcaqmc.results.netcdf import Contents, write_netcdf
from dcaqmc.solvers.table import solver_of
from support import analysed, assert_measures

TEMPERATURES = np.array([0.4, 0.3, 0.2, 0.15, 0.1])
NEEL_OF_ONE_SITE = 0.23  # in the dynamical mean field at U = 4t


def crossing_at(critical):
    return 1 + 0.2 * np.log(critical / TEMPERATURES)


def points_with(modes, error=1e-3):
    """Lattice files whose modes have these eigenvalues at the `TEMPERATURES`."""
    points = [Contents() for _ in TEMPERATURES]
    for row, point in enumerate(points):
        point.add("mode_label", "mode", list(modes), "")
        point.add("eigenvalue", "mode", [values[row] for values in modes.values()], "", [error] * len(modes))
        add_named_eigenvalues(point, "corner", {})
    return points


def cooled(points, temperatures=TEMPERATURES):
    scan = Contents()
    scan.add("beta", "point", 1 / np.array(temperatures), "")
    scan.add("dtau", "point", np.zeros(len(points)), "")
    found = Contents()
    return found, "\n".join(add_cooling(found, scan, points))


@pytest.mark.parametrize(
    ("label", "order"),
    [
        ("pair centre s singlet", "s"),
        ("pair centre s± singlet", "s"),
        ("pair centre p triplet", "p"),
        ("charge corner s", "charge_order"),
        ("charge centre s", "separation"),
        ("spin centre s", "ferro"),
        ("charge centre d", "charge centre d"),
    ],
)
def test_any_mode_may_lead(label, order):
    found, text = cooled(points_with({"spin corner s": crossing_at(0.12), label: crossing_at(0.25)}))
    assert found["leading_order"] == order
    assert found["t_leading"] == pytest.approx(0.25)
    assert found["t_neel_eigenvalue"] == pytest.approx(0.12)
    assert "leading order: " in text
    if order in INSTABILITIES:
        assert found[f"t_{INSTABILITIES[order].symbol}_eigenvalue"] == pytest.approx(0.25)


@pytest.mark.parametrize("count", [1, 5])
def test_a_scan_that_is_ordered_throughout_gives_a_lower_bound(count):
    points = points_with({"spin corner s": crossing_at(0.6), "pair centre d singlet": crossing_at(0.12)})
    found, text = cooled(points[:count], TEMPERATURES[:count])
    assert found["t_neel_lower_bound"] == found["t_leading_lower_bound"] == 0.4
    assert found["leading_order"] == "af"
    assert "already ordered at T = 0.4" in text
    assert "T_N > 0.4" in text


def test_an_eigenvalue_that_noise_lifts_to_one_is_no_transition():
    modes = {"spin corner s": np.full(5, 0.5), "charge corner d": np.array([0.8, 0.88, 0.95, 0.98, 1.01])}
    found, text = cooled(points_with(modes, error=0.02))
    assert np.isnan(found["t_leading"])
    assert "no transition is found" in text


def test_a_rival_that_the_errors_do_not_rule_out_is_named():
    modes = {"charge corner s": crossing_at(0.12), "pair centre s singlet": np.array([0.8, 0.85, 0.9, 0.95, 0.99])}
    _, text = cooled(points_with(modes, error=0.01))
    assert "leading order: T_CO" in text
    assert "leave it open whether T_c (s-wave) is as high" in text


def test_bounds_and_modes_without_a_name_are_drawn(solve, tmp_path):
    scan = solve(U=[0.1, 0.2], temperature=list(TEMPERATURES), solver="flex", embedding="none")
    ordered = points_with({"spin corner s": crossing_at(0.6), "charge centre d": crossing_at(0.01)})
    nematic = points_with({"spin corner s": crossing_at(0.01), "charge centre d": crossing_at(0.25)})
    contents = scan.derived("transitions")
    table = add_transitions(contents, scan, ordered + nematic)
    assert "> 0.4" in table[-2]
    write_netcdf(tmp_path / "x.lattice.nc", contents)
    (axes,) = draw("phase_diagram", [tmp_path / "x.lattice.nc"]).axes
    bounds = next(line for line in axes.lines if line.get_marker() == "^")
    assert bounds.get_xydata()[0].tolist() == [0.1, 0.4]
    assert axes.containers[1].lines[0].get_xydata()[1] == pytest.approx([0.2, 0.25])
    assert (
        "charge centre d" in draw("transitions", [tmp_path / "x.lattice.nc"]).axes[-1].get_legend_handles_labels()[1][0]
    )


def test_the_attractive_model_orders_where_the_repulsive_one_does(solve):
    """At half filling U → −U turns the antiferromagnet into the s-wave pairs and the charge order, both at once."""
    temperatures = [0.32, 0.24, 0.16]
    keys = {"sweeps": 300, "final_sweeps": 1500, "iterations": 3, "probes": 0, "frequencies": 8, "seed": 1}
    scan = solve(U=-4, temperature=temperatures, nc=1, solver="ct-aux", two_particle=True, **keys)
    points = [analysed(point) for point in scan.points()]
    found, _ = cooled(points, temperatures)
    for name in ("t_s_eigenvalue", "t_charge_order_eigenvalue"):
        assert_measures(found[name], found.error(name), NEEL_OF_ONE_SITE, 0.02, slack=0.01)
    assert found["leading_order"] in ("s", "charge_order")
    assert np.isnan(found["t_neel_eigenvalue"])
    assert np.isnan(found["t_cdw_eigenvalue"])  # its peak is at the corner, where it is the charge order

    # Pairs that are odd in frequency are triplets, which the singlet's instability leaves alone.
    assert points[-1]["chi_pair_s_unstable"]
    assert not points[-1]["chi_pair_s_odd_unstable"]
    assert points[-1]["chi_pair_s_odd"] > 0


def test_a_density_wave_is_found_at_the_nesting_vector(solve):
    """The chain at quarter filling has 2k_F = π/2, and at small U the eigenvalue is U times Lindhard's function."""
    mu = -(2**0.5)
    result = solve(lattice="chain", U=1e-3, mu=mu, beta=20, nc=8, solver="flex")
    found = Contents()
    add_from_vertex(found, result, solver_of(result.settings))
    k = (np.arange(400) + 0.3) * 2 * np.pi / 400
    energies = -2 * np.cos([k, k + np.pi / 2]) - mu
    filled = 1 / (1 + np.exp(20 * energies))
    lindhard = np.mean((filled[0] - filled[1]) / (energies[1] - energies[0]))
    assert np.abs(found["Q_sdw"]) == pytest.approx([np.pi / 2])
    assert found["eigenvalue_sdw"] == pytest.approx(1e-3 * lindhard, rel=1e-3)


@pytest.mark.long
def test_the_s_wave_of_four_doped_attractive_sites(folder):
    keys = {"sweeps": 1000, "final_sweeps": 4000, "two_particle": True, "output": "x.nc", "quiet": True}
    temperatures = [0.4, 0.3, 0.24, 0.2, 0.16]
    scan = dcaqmc.run(U=-4, filling=0.8, temperature=temperatures, nc=4, solver="ct-aux", **keys)
    found, _ = cooled([analysed(point) for point in scan.points()], temperatures)
    assert found["leading_order"] == "s"
    assert_measures(found["t_s_eigenvalue"], found.error("t_s_eigenvalue"), 0.19, 0.012)
