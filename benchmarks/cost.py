"""Variance of Im Σ((π,0), iπT) × core-seconds at a fixed, converged bath, start-up and warm-up included."""

import tempfile

import numpy as np

from benchmarks.common import dgemm_rate, timed_run
from dcaqmc.lattice.cluster import Cluster

_SEEDS, _SWEEPS = 24, 400
# DCA++ (commit 5e5c3859, CT-AUX) with its best settings, on a core whose dgemm ran at this rate.
_PEER_COST, _PEER_RATE = {4: 2.5e-3, 8: 5.6}, 52e9


def main() -> None:
    for interaction, mu in ((4, 0), (8, 0), (4, -1)):
        keys = {"U": interaction, "mu": mu, "beta": 4, "nc": 16, "slices": 32}
        with tempfile.TemporaryDirectory() as folder:
            bath, _ = timed_run(folder, **keys, sweeps=300, final_sweeps=600, iterations=4, probes=0)
            k = Cluster(bath.settings.cluster.vectors).nearest(np.array([np.pi, 0]))
            rows = []
            for seed in range(_SEEDS):
                result, usage = timed_run(
                    folder, **keys, start=bath.path, iterations=0, final_sweeps=_SWEEPS, seed=seed
                )
                rows.append((result["sigma"][k, 0].imag, usage.core_seconds, dgemm_rate(1024)))
        values, seconds, rates = np.transpose(rows)
        cost = values.var(ddof=1) * seconds.mean()
        line = (
            f"U = {interaction}, mu = {mu}: Im Sigma = {values.mean():.4f}, {seconds.mean():.1f} s "
            f"a run, cost {cost:.2g}"
        )
        if mu == 0:
            peer = _PEER_COST[interaction] * _PEER_RATE / rates.mean()
            line += f"; {peer / cost:.0f} times below DCA++'s at {rates.mean() / 1e9:.0f} GFlop/s (target 4, aim 10)"
        print(line)
