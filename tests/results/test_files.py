import netCDF4
import numpy as np
import pytest

from dcaqmc import InputError, open_result
from dcaqmc.results.jackknife import jackknife_error, resampled_ratio, with_error
from dcaqmc.results.netcdf import Contents, write_netcdf

PROMISED = {
    "g_tau": ("k", "tau"),
    "spin_tau": ("k", "tau"),
    "sigma_re": ("k", "omega_n"),
    "sigma_im": ("k", "omega_n"),
    **dict.fromkeys(("mu", "density", "double_occupancy", "kinetic_energy", "energy", "sign"), ()),
}


def test_a_result_is_plain_netcdf_with_the_promised_names(solve):
    result = solve(U=4, beta=2, nc=4, mu=-1, slices=8, sweeps=100, seed=2**40)
    with netCDF4.Dataset(result.path) as file:
        for name, dimensions in PROMISED.items():
            assert file[name].dimensions == file[f"{name}_err"].dimensions == dimensions
        variables = [*file.variables.values(), *file["restart"].variables.values()]
        assert all(variable.long_name and variable.dtype.kind in "fiu" for variable in variables)
        assert (file.format_version, file.seed) == (2, 2**40) and "H = " in file.hamiltonian and "U = 4.0" in file.input
        assert file["K"].dimensions == ("k", "dim") and list(file["tau"][[0, -1]]) == [0, 2]
    weights = result["bin_weight"]
    samples = resampled_ratio(result["bin_g_tau"] * weights[:, None, None], result["bin_sign"] * weights)
    np.testing.assert_allclose(samples[0], result["g_tau"], atol=1e-13)
    np.testing.assert_allclose(result["g_tau"][:, 0] + result["g_tau"][:, -1], -1)


def test_a_later_format_and_a_flipped_bit_are_refused(tmp_path):
    path, values = tmp_path / "x.nc", np.arange(100.0)
    write_netcdf(path, Contents.of_kind("run", format_version=99))
    with pytest.raises(InputError, match="later dcaqmc"):
        open_result(path)
    contents = Contents.of_kind("run")
    contents.add("x", "n", values, "x")
    write_netcdf(path, contents)
    path.write_bytes(path.read_bytes().replace(values.tobytes(), (values + (values == 50)).tobytes()))
    with pytest.raises(InputError, match="damaged"):
        open_result(path)


def test_the_jackknife_error_includes_the_sign():
    generator = np.random.default_rng(0)
    signs = np.where(generator.random((4000, 50)) < 0.65, 1, -1)
    sums = (signs * (3 + generator.normal(size=signs.shape))).sum(axis=1)
    error = jackknife_error(resampled_ratio(sums, signs.sum(axis=1)))
    assert error == pytest.approx(1 / (0.3 * np.sqrt(signs.size)), rel=0.05)


@pytest.mark.parametrize(
    ("value", "error", "text"), [(0.123456, 0.00123, "0.1235(12)"), (-12.34, 2.5, "-12.3(2.5)"), (1, 0, "1")]
)
def test_values_are_shown_to_two_digits_of_their_error(value, error, text):
    assert with_error(value, error) == text
