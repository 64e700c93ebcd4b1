from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dcaqmc.solvers.fields import schedule
from dcaqmc.solvers.fields.chain import fresh_chain
from dcaqmc.solvers.fields.ensemble import even_shares
from dcaqmc.solvers.fields.seeds import CHAINS, seeds_of
from dcaqmc.solvers.fields.state import WARM_UP
from dcaqmc.solvers.table import solver_of
from support import settings_of


def work(chains):
    totals = Counter()
    for chain in chains:
        for part, sweeps in chain.tasks:
            totals[part] += sweeps * (part != WARM_UP)
    return +totals


@given(st.integers(2, 5000), st.integers(2, 64), st.integers(1, 20), st.integers(1, 20))
def test_every_sweep_is_dealt_once_whatever_the_layouts(sweeps, bins, first, second):
    seeds, shares = np.random.SeedSequence(0).spawn(first + second), even_shares(sweeps, bins)
    chains = schedule.deal([fresh_chain(seed, 4) for seed in seeds[:first]], shares, 10)
    assert work(chains) == +Counter(dict(enumerate(shares)))
    assert np.ptp([work([chain]).total() for chain in chains]) <= 1
    assert work(schedule.rearranged(chains, [fresh_chain(seed, 4) for seed in seeds[first:]], 10)) == work(chains)


def test_each_realisation_gets_its_own_warm_up():
    chain = schedule.deal([fresh_chain(np.random.SeedSequence(0), 4)], [5] * 4, 8)[0]
    for _ in range(2):
        chain = schedule.with_warm_ups(chain, lambda part: part // 2, 8)
        assert chain.tasks == ((WARM_UP, 8), (0, 5), (1, 5), (WARM_UP, 2), (2, 5), (3, 5))


def test_neighbouring_seeds_and_points_share_no_stream():
    points = [settings_of(U=1, beta=beta, slices=8, seed=seed) for seed in (1, 2) for beta in (1, 2)]
    streams = [seed for point in points for seed in seeds_of(solver_of(point), CHAINS, 0).spawn(3)]
    assert len({fresh_chain(seed, 64).fields.tobytes() for seed in streams}) == 12
