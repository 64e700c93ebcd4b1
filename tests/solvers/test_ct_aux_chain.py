"""Paths that must walk the same continuous-time chain, and the matrices against their definition."""

import dataclasses
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dcaqmc.loop.host import Host
from dcaqmc.solvers.fields import chain as chain_module
from dcaqmc.solvers.fields.control_variates import control_by
from dcaqmc.solvers.table import solver_of
from dcaqmc.tally import signs_of
from solvers.chains import chain_for, finished, lattice_problem, plan_for, with_error
from support import settings_of

DOPED = {"U": 6, "beta": 4, "mu": -1, "nc": 5}


class Threads:
    """One of a team of threads, which stand in for ranks."""

    def __init__(self, rank, barrier, posts):
        self.rank, self.size, self.barrier, self.posts = rank, len(posts), barrier, posts

    def gathered(self, value):
        self.posts[self.rank] = np.copy(value)
        self.barrier.wait()
        values = list(self.posts)
        self.barrier.wait()
        return values

    def add(self, array):
        array[...] = sum(self.gathered(array))

    def broadcast(self, array):
        array[...] = self.gathered(array)[0]

    def largest(self, value):
        return float(max(self.gathered(value)))


def short_run(problem, mixed=False, team=None, sweeps=16):
    chain = chain_for(problem, sweeps, bins=2, warmup=12, plan=plan_for(problem, mixed), team=team)
    return finished(chain, problem), chain


def assert_same_chain(first, second, tolerance):
    (first, first_chain), (second, second_chain) = first, second
    assert len(first_chain.state.fields) > 1
    for name in ("fields", "places"):
        assert np.array_equal(getattr(first_chain.state, name), getattr(second_chain.state, name))
    for name, sums in first.items():
        np.testing.assert_allclose(second[name], sums, rtol=0, atol=tolerance * np.abs(sums).max(), err_msg=name)


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        (DOPED, "sites"),
        ({"U": 8, "beta": 30, "mu": -2, "nc": 2}, "windows"),
        ({"U": -8, "beta": 30, "mu": -0.1, "nc": 1}, "windows"),
        ({"U": 3, "beta": 2, "mu": -1, "nc": 20}, "groups"),
    ],
)
def test_the_matrices_and_the_sign_follow_the_definition(keys, shape):
    problem = lattice_problem(**keys)[2]
    plan = plan_for(problem)
    assert shape == ("windows" if plan.windows > 1 else "groups" if plan.group > 1 else "sites")
    walker = problem.walker(plan, chain_for(problem, 0).state, np.random.PCG64(3), False, None)
    walker.refresh()
    walker.sweep(40)
    fields, sign = walker.vertices.array[2], 1
    assert 0.6 < len(fields) / plan.order < 1.3
    bare = problem.bares[0].between(walker.vertices, walker.vertices) - np.eye(len(fields))
    for matrix, spin in ((walker.up, 1), (walker.down, np.sign(-keys["U"]))):
        deltas = np.expm1(spin * problem.coupling * fields)
        np.testing.assert_allclose(matrix.array.T, np.linalg.inv(np.diag(1 / deltas) - bare), atol=1e-7)
        sign *= np.linalg.slogdet(np.eye(len(fields)) - bare * deltas)[0]
    assert walker.sign == sign
    assert walker.refresh() < 1e-8


@pytest.mark.parametrize("sites", [1, 10])
def test_one_matrix_walks_the_chain_of_two_at_particle_hole_symmetry(sites):
    one, two = (lattice_problem(use, U=6, beta=4, mu=0, nc=sites)[2] for use in (True, False))
    assert (one.matrices, two.matrices) == (1, 2)
    assert_same_chain(short_run(one), short_run(two), 1e-7)


@pytest.mark.parametrize("keys", [{"mu": 1e-4}, {"tprime": 1e-3}, {"nc": 5}])
def test_no_symmetry_is_assumed_where_it_nearly_holds(keys):
    assert lattice_problem(**{"U": 4, "beta": 4, "nc": 4, "mu": 0, **keys})[2].matrices == 2


def test_single_precision_follows_the_double_chain():
    problem = lattice_problem(**DOPED)[2]
    mixed = short_run(problem, mixed=True)
    assert_same_chain(short_run(problem), mixed, 1e-3)
    assert 1e-9 < mixed[1].drift < 1e-3


def test_drift_makes_single_precision_fall_back_without_changing_the_chain(monkeypatch):
    monkeypatch.setattr(chain_module, "SINGLE", chain_module.DriftLimits(1e-12, 1e-11, 1e-10))
    problem = lattice_problem(**DOPED)[2]
    mixed = short_run(problem, mixed=True, sweeps=120)
    assert mixed[1].repeats >= 2 and not mixed[1].state.is_single
    assert_same_chain(short_run(problem, sweeps=120), mixed, 1e-8)


@pytest.mark.parametrize(("ranks", "keys"), [(2, DOPED), (3, {"U": -6, "beta": 24, "mu": -0.3, "nc": 2})])
def test_a_block_of_ranks_walks_the_chain_of_one(ranks, keys):
    problem = lattice_problem(**keys)[2]
    alone, barrier, posts = short_run(problem), threading.Barrier(ranks, timeout=60), [None] * ranks
    with ThreadPoolExecutor(ranks) as pool:
        for run in pool.map(lambda rank: short_run(problem, team=Threads(rank, barrier, posts)), range(ranks)):
            assert_same_chain(alone, run, 1e-8)


def test_vertices_of_two_legs_follow_the_definition_and_a_block_walks_their_chain():
    settings = settings_of(lattice="bilayer", tperp=0.7, levels=[0, 0.5], U=3, J=0.4, beta=2, mu=-0.5, nc=2)
    host, solver = Host(settings), solver_of(settings)
    problem, plan = solver.problem(host.bath(host.no_self_energy()).green), solver.plan

    def run(team=None):
        chain = chain_for(problem, 16, bins=2, warmup=12, plan=dataclasses.replace(plan, mixed=False), team=team)
        return finished(chain, problem), chain

    alone, barrier, posts = run(), threading.Barrier(2, timeout=60), [None] * 2
    assert alone[1].drift < 1e-8 and alone[0]["counts"][:, -1].sum() > 2  # some orbitals were exchanged
    with ThreadPoolExecutor(2) as pool:
        for shared in pool.map(lambda rank: run(Threads(rank, barrier, posts)), range(2)):
            assert_same_chain(alone, shared, 1e-8)


def test_a_chain_resumes_from_its_state_to_the_last_bit():
    problem = lattice_problem(**DOPED)[2]
    whole, states = chain_for(problem, 300, bins=3, warmup=20), {}
    for _ in whole.work(problem):
        states[whole.state.tasks] = whole.state
    assert len(states) > 3
    for state in list(states.values())[1:]:
        resumed = chain_for(problem, 300)
        resumed.state = dataclasses.replace(state, tallies=dict(state.tallies))
        assert_same_chain((finished(whole, problem), whole), (finished(resumed, problem), resumed), 0)


def test_the_excess_of_the_order_is_zero_and_takes_noise_away():
    problem = lattice_problem(U=4, beta=4, mu=-0.5, nc=4)[2]
    bins = finished(chain_for(problem, 6000, bins=100), problem)
    value, error = with_error(bins["excess_order"][:, 0], signs_of(bins))
    assert abs(value) < 4 * error < 0.06
    green, controlled = bins["green"][:, 1, 0, 2], control_by(bins["excess_order"].T, signs_of(bins))
    plain, quiet = (with_error(each, signs_of(bins))[1] for each in (green, controlled(green)))
    assert quiet < 0.85 * plain
