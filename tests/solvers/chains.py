"""Runs of one continuous-time chain in a given bath, and exact results to hold them against."""

import dataclasses

import numpy as np
from scipy.linalg import expm

from dcaqmc.crystal.interaction import Interaction
from dcaqmc.lattice.blocks import blocks_of
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.loop.host import Host
from dcaqmc.results.jackknife import jackknife_error, resampled_ratio
from dcaqmc.solvers.ct_aux.estimator import sums_of
from dcaqmc.solvers.ct_aux.plan import Plan
from dcaqmc.solvers.ct_aux.problem import Problem
from dcaqmc.solvers.fields.chain import Chain, fresh_chain
from dcaqmc.solvers.fields.state import WARM_UP
from dcaqmc.tally import stack
from diagonalisation import Exact
from support import settings_of

RING = Cluster([[3]])


class Continuum(Exact):
    """With no Trotter error. The slices only say at which times correlations are taken."""

    def __init__(self, hopping, sites, interaction, beta, slices):
        super().__init__(hopping, sites, interaction, beta, 1)
        half = np.eye(len(self.one_body)) / 2
        pairs = zip(self.up[:sites], self.down, strict=False)
        potential = interaction * sum((up.T @ up - half) @ (down.T @ down - half) for up, down in pairs)
        step = expm(-beta / slices * (self.one_body + potential))
        self.slices, self.powers = slices, self.powers[:1]
        for _ in range(slices):
            self.powers.append(self.powers[-1] @ step)
        self.partition = np.trace(self.powers[-1])


def bath_of(hopping, sites, beta, frequencies=64):
    """𝒢[i, j, ω] of the first `sites` orbitals."""
    omega = (2 * np.arange(frequencies) + 1) * np.pi / beta
    green = np.linalg.inv(1j * omega[:, None, None] * np.eye(len(hopping)) - hopping)
    return np.moveaxis(green, 0, -1)[:sites, :sites]


def on_site(strength):
    return Interaction.of((strength,), 0, 0, True)


def problem_of(cluster, bath, strength, beta, use_symmetry=True):
    return Problem(cluster.to_sites(bath), cluster.separations, on_site(strength), beta, use_symmetry)


def summed(cluster, bath, beta, strength, bins):
    return sums_of(blocks_of(cluster, (0,)), bath, beta, on_site(strength), bins)


def double_occupancy(sums):
    return (sums.charge - sums.spin)[..., 0].mean(axis=1) / 4


def lattice_problem(use_symmetry=True, **keys):
    """The cluster, 𝒢[K, ω] without Σ, and their problem."""
    host = Host(settings_of(**keys))
    bath = host.bath(host.no_self_energy()).green
    return host.cluster, bath, problem_of(host.cluster, bath, keys["U"], keys["beta"], use_symmetry)


def plan_for(problem, mixed=True):
    return Plan(len(problem.labels), problem.beta, problem.interaction.largest, problem.green.shape[1], mixed)


def chain_for(problem, sweeps, bins=40, warmup=100, plan=None, team=None):
    tasks = ((WARM_UP, warmup), *((index, sweeps // bins) for index in range(bins)))
    state = dataclasses.replace(fresh_chain(np.random.SeedSequence(1), 0), places=np.zeros((2, 0), int), tasks=tasks)
    return Chain(plan or plan_for(problem), state, problem.labels, np.ones(len(problem.labels)), team)


def finished(chain, problem, observer=None):
    """The chain's bins, once its tasks are done."""
    for _ in chain.work(problem, observer):
        pass
    return stack([tally for _, tally in sorted(chain.state.tallies.items())])


def with_error(sums, signs, function=lambda means: means):
    samples = function(resampled_ratio(sums, signs))
    return samples[0], np.abs(jackknife_error(samples))
