import numpy as np
import pytest

from dcaqmc.solvers.fields import blas


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-13)])
def test_product(dtype, tolerance):
    a, b = (np.asfortranarray(np.random.default_rng(1).normal(size=shape), dtype) for shape in ((5, 7), (7, 3)))
    np.testing.assert_allclose(blas.product(a, b), a @ b, atol=tolerance)


def test_complex_product():
    a, b = (
        np.random.default_rng(2).normal(size=shape).astype(np.float32).view(np.complex64) for shape in ((5, 14), (7, 6))
    )
    np.testing.assert_allclose(blas.complex_product(a, b), a @ b, atol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 8, 9, 17, 25, 33, 40, 41, 90])
def test_inverse_and_its_sign(size):
    for matrix in np.random.default_rng(size).normal(size=(4, size, size)):
        inverse, sign = blas.inverse(matrix)
        np.testing.assert_allclose(inverse @ matrix, np.eye(size), atol=1e-9)
        assert sign == np.linalg.slogdet(matrix)[0]
