"""Eight chains vote. Their sweeps go in step, so that a delay is counted in sweeps and not in seconds."""

import json
import subprocess
import sys

import pytest

from support import command

CHAINS = """
import json, time
from pathlib import Path
from types import SimpleNamespace

from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.post import Post
from dcaqmc.parallel.watch import Watch
from dcaqmc.parallel.world import Ranks

world, alarm, job = Ranks.world(), Alarm(), SimpleNamespace(walltime=None, checkpoint_interval=1e9)
watch = Watch(world.split(world.rank), world.split(0), alarm, job.checkpoint_interval, job.walltime)


def mark(case, step):
    Path(f"{case}.{world.rank}.{step}").touch()


def measurement(case, signalled=(), length=lambda rank: 99):
    def add(array):  # a chain that votes sweeps no more, so the others must not wait for it
        mark(case, "voting")
        Ranks.add(watch.across, array)

    def take(wait=False):
        if wait:
            mark(case, "voting")
        return Post.take(watch._post, wait)

    watch.across.add, watch._post.take = add, take
    for sweep in range(1, 12):
        mark(case, sweep)
        for rank in range(world.size):
            while not any(Path(f"{case}.{rank}.{step}").exists() for step in (sweep, "voting")):
                time.sleep(0.002)
        alarm.signal = int(sweep >= 2 and world.rank in signalled)
        verdict = watch.poll(min(sweep, length(world.rank)), sweep < length(world.rank))
        if verdict and (verdict.signalled or not verdict.busy):
            alarm.signal, watch._signalled = 0, False
            return world.gather([sweep, verdict.sweeps, verdict.busy, verdict.signalled])
    world.comm.Abort(9)


found = {
    "all": measurement("all", signalled=range(8)),
    "one": measurement("one", signalled=[5]),
    "end": measurement("end", length=lambda rank: 1 + rank % 3),
}
if world.is_root:
    print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def votes(tmp_path_factory):
    """For each case and rank: the sweep at which the verdict came, and its sweeps, busy and signalled."""
    words = [*command(ranks=8)[:-1], sys.executable, "-c", CHAINS]
    return json.loads(subprocess.check_output(words, cwd=tmp_path_factory.mktemp("votes"), timeout=240))


def test_after_a_signal_to_all_ranks_no_chain_begins_another_sweep(votes):
    assert votes["all"] == [[2, 16, 8, 8]] * 8


def test_a_signal_to_one_rank_stops_all_within_two_more_sweeps(votes):
    sweeps = [row[0] for row in votes["one"]]
    assert max(sweeps) <= 4 and all(row[1:] == [sum(sweeps), 8, 1] for row in votes["one"])


def test_a_measurement_ends_with_its_last_chain_and_no_old_news(votes):
    assert all(3 <= row[0] <= 5 and row[1:] == [15, 0, 0] for row in votes["end"])
