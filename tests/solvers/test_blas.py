import numpy as np
import pytest

from dcaqmc.solvers.fields import blas
from dcaqmc.solvers.fields.thin import add_product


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


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("forms", [b"NN", b"NT", b"TN"])
def test_thin_products_of_every_shape_ignore_what_lies_beyond_the_rows(dtype, forms):
    generator = np.random.default_rng(1)
    for _ in range(300):
        (m, n, k), keep = (
            generator.permutation([*generator.integers(1, 150, 2), generator.integers(1, 50)]),
            generator.integers(2),
        )
        a, b, c = (generator.normal(size=shape).astype(dtype) for shape in ((m, k), (k, n), (m, n)))
        left, result = a.T if forms == b"TN" else a, np.array(c if keep else c * np.nan, order="F")
        left = np.pad(left, ((0, -len(left) % 8), (0, 0)), constant_values=np.nan)
        add_product(forms, np.asfortranarray(left), np.asfortranarray(b.T if forms == b"NT" else b), keep, result)
        np.testing.assert_allclose(result, keep * c + a @ b, atol=500 * np.finfo(dtype).eps)
