"""The accelerator on maps whose fixed points and Jacobians are known."""

import numpy as np
import pytest

from dcaqmc.loop.accelerator import Jacobian, length, surprise


def linear_map(eigenvalues, size=12):
    """The step f(x) = (J − 1) x of a map with its fixed point at 0."""
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size))).Q[: len(eigenvalues)]
    return basis, lambda points: points @ basis.T * eigenvalues @ basis - points


def iterate(step, start, count, noise=0.0):
    generator, points, steps = np.random.default_rng(1), [start], []
    for _ in range(count):
        steps.append(step(points[-1]) + noise * generator.normal(size=len(start)) / len(start) ** 0.5)
        jacobian = Jacobian(np.array(points), np.array(steps), np.full(len(points), 3 * noise), points[-1])
        points.append(points[-1] + jacobian.distance(steps[-1]))
    return np.array(points)


@pytest.mark.parametrize("eigenvalues", [[0.9, 0.5], [-2.5, 0.8], [0.9, -1.5, 0.3]])
def test_slow_and_swinging_maps_converge_in_a_few_steps(eigenvalues):
    basis, step = linear_map(np.array(eigenvalues))
    start = 0.005 * basis.sum(axis=0)
    assert length(iterate(step, start, 9)[-1]) < 1e-3 * length(start)


def test_noise_is_not_taken_for_a_slope():
    _, step = linear_map(np.zeros(1))
    points = iterate(step, np.zeros(12), 40, noise=0.01)
    assert np.linalg.norm(points[1:], axis=1).max() < 0.025


def test_the_distance_of_a_slow_map_is_far_more_than_its_last_change():
    basis, step = linear_map(np.array([0.9]))
    points = np.outer([0.002, 0.001], basis[0])
    distance = Jacobian(points, step(points), np.zeros(2), points[-1]).distance(step(points[-1]))
    np.testing.assert_allclose(distance, -points[-1], atol=1e-6)
    assert length(distance) > 9 * length(step(points[-1]))


def test_an_unstable_fixed_point_repels():
    basis, step = linear_map(np.array([1.3]))
    assert np.all(np.diff(iterate(step, 1e-4 * basis[0], 3) @ basis[0]) > 0)


def test_a_slowness_that_is_in_doubt_is_not_acted_on_in_full():
    basis, step = linear_map(np.array([0.9]))
    points = np.outer([0.002, 0.001], basis[0])
    sure, unsure = (Jacobian(points, step(points), np.full(2, noise), points[-1]) for noise in (0, 1e-4))
    assert length(sure.move(step(points[-1]), 1)) == pytest.approx(0.001, rel=0.05)
    assert length(unsure.move(step(points[-1]), 1)) < 0.6 * length(unsure.distance(step(points[-1])))


def test_a_drift_in_a_quiet_direction_shows_beside_a_noisy_one():
    generator, sizes = np.random.default_rng(2), np.array([1, 0.2, 0.2])
    deviations = generator.normal(size=(64, 3)) * sizes / 8
    usual = [surprise(generator.normal(size=3) * sizes, deviations, 1) for _ in range(200)]
    assert abs(np.mean(usual)) < 0.4 and max(usual) < 3
    assert surprise(np.array([0, 1.3, 0]), deviations, 1) > 3 > surprise(np.array([1.3, 0, 0]), deviations, 1)
