"""Never lose a run."""

import itertools
import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from dcaqmc import DcaError, InputError, Stopped, open_result
from dcaqmc.parallel.watch import Verdict, Watch
from dcaqmc.results.claim import Claim
from dcaqmc.solvers.ct_aux.plan import Plan as ContinuousPlan
from dcaqmc.solvers.hirsch_fye.plan import Plan
from support import assert_measures, assert_same_run, command, run_dca, write_input

KEYS = {
    "U": 4,
    "beta": 2,
    "filling": 0.9,
    "nc": 4,
    "slices": 24,
    "sweeps": 60,
    "warmup": 8,
    "bins": 8,
    "probes": 2,
}
LONG = KEYS | {"sweeps": 800, "final_sweeps": 2400, "iterations": 2, "checkpoint_interval": 0.02}


@pytest.fixture
def stop_every(monkeypatch):
    """Makes a signal arrive at every n-th look at the watch."""
    poll = Watch.poll
    for plan in (Plan, ContinuousPlan):
        monkeypatch.setattr(plan, "longest_stretch", lambda self, ranks: 24)

    def arm(period):
        looks = itertools.count(1)

        def interrupted(self, sweeps, busy):
            return (
                Verdict(sweeps, 1, 1, 0, 0)
                if busy and period and next(looks) % period == 0
                else poll(self, sweeps, busy)
            )

        monkeypatch.setattr(Watch, "poll", interrupted)

    return arm


def until_done(run):
    for stops in range(200):
        try:
            return run(), stops
        except Stopped:
            pass
    raise AssertionError("the run makes no progress")


@pytest.mark.parametrize(
    ("extra", "period"),
    [
        ({}, 17),
        ({"average": 6}, 11),
        ({"two_particle": True, "frequencies": 2}, 23),
        ({"disorder": 2, "realisations": 4}, 13),
        ({"solver": "ct-aux", "slices": None, "beta": 5}, 19),
        ({"solver": "ct-aux", "slices": None, "two_particle": True, "frequencies": 2}, 29),
        pytest.param(
            {"solver": "ct-aux", "slices": None, "disorder": 2, "realisations": 4}, 13, marks=pytest.mark.long
        ),
        ({"lattice": "bilayer", "slices": None, "J": 0.5, "tperp": 0.5, "nc": 1, "filling": 1.6, "beta": 1}, 31),
        ({"order": "antiferromagnet", "nc": 2}, 17),
        ({"order": "s-wave", "U": -4, "nc": 1, "beta": 6, "solver": "ct-aux", "slices": None}, 19),
    ],
)
def test_a_run_that_is_stopped_again_and_again_is_the_uninterrupted_one(solve, stop_every, tmp_path, extra, period):
    whole = solve(**KEYS | extra)
    stop_every(period)
    resumed, stops = until_done(lambda: solve(**KEYS | extra, output=tmp_path / "x.nc"))
    assert stops >= 3
    assert_same_run(whole, resumed)
    assert sorted(path.name for path in tmp_path.glob("x.*")) == ["x.nc"]


def test_a_scan_resumes(solve, stop_every, tmp_path):
    keys = KEYS | {"beta": [1.5, 2], "slices": [6, 8]}
    whole = solve(**keys)
    stop_every(37)
    resumed, stops = until_done(lambda: solve(**keys, output=tmp_path / "x.nc"))
    assert stops >= 2 and np.array_equal(whole["sigma_extrapolated"], resumed["sigma_extrapolated"])


def rank_processes(name):
    listing = subprocess.run(["ps", "-eo", "pid,args", "-ww"], capture_output=True, text=True).stdout.splitlines()
    return [int(line.split()[0]) for line in listing if line.endswith(f"-m dcaqmc {name}")]


def started(name, ranks, delay):
    """A job that has written a new checkpoint, or has ended, `delay` seconds ago."""
    checkpoint = Path(name).with_suffix(".nc.checkpoint")
    began, job = (
        time.time(),
        subprocess.Popen(
            command(name, ranks=ranks),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            stdin=subprocess.DEVNULL,
            text=True,
        ),
    )
    while job.poll() is None:
        try:
            if checkpoint.stat().st_mtime > began:
                break
        except FileNotFoundError:
            pass
        time.sleep(0.005)
    time.sleep(delay)
    return job


def signalled(name, ranks, delay, number, victims=slice(None)):
    job = started(name, ranks, delay)
    for process in rank_processes(name)[victims]:
        try:
            os.kill(process, number)
        except ProcessLookupError:
            break
    job.communicate(timeout=120)
    return job.returncode


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.long)])
def test_real_kills_lose_nothing(folder, ranks):
    assert run_dca(write_input("whole.nml", **LONG | {"checkpoint_interval": 60}), ranks=ranks).returncode in (0, 3)
    name = write_input(str(folder / "killed.nml"), **LONG)
    assert signalled(name, ranks, 0, signal.SIGTERM) == 75
    assert signalled(name, ranks, 0, signal.SIGUSR1, victims=slice(-1, None)) == 75
    statuses = [signalled(name, ranks, delay, signal.SIGKILL) for delay in (0.0, 0.01, 0.13, 0.27, 0.4)]
    assert sum(status not in (0, 3) for status in statuses) >= 3
    assert run_dca(name, ranks=ranks).returncode in (0, 3)
    assert_same_run(open_result("whole.nc"), open_result("killed.nc"))
    assert sorted(path.name for path in folder.glob("killed.nc*")) == ["killed.nc"]


def test_a_kill_of_one_of_two_ranks_loses_nothing(folder):
    assert run_dca(write_input("whole.nml", **LONG | {"checkpoint_interval": 60}), ranks=2).returncode in (0, 3)
    name = write_input(str(folder / "killed.nml"), **LONG)
    assert signalled(name, 2, 0.1, signal.SIGKILL, victims=slice(-1, None)) not in (0, 3)
    resumed = run_dca(name, ranks=2)
    assert resumed.returncode in (0, 3) and "resum" in resumed.stdout
    assert_same_run(open_result("whole.nc"), open_result("killed.nc"))


def test_the_walltime_stops_a_run_that_other_layouts_finish(folder):
    keys = KEYS | {"mu": -1, "filling": None, "iterations": 0, "slices": 8, "final_sweeps": 8000, "bins": 32}
    keys |= {"two_particle": True, "frequencies": 1}
    stopped = run_dca(write_input("x.nml", **keys, walltime=0.01), ranks=2)
    assert stopped.returncode == 75 and "walltime" in stopped.stderr
    assert signalled(write_input(str(folder / "x.nml"), **keys, checkpoint_interval=0.2), 3, 0.2, signal.SIGTERM) == 75
    assert run_dca(write_input("x.nml", **keys)).returncode == 0
    assert run_dca(write_input("y.nml", **keys | {"two_particle": False}, seed=5)).returncode == 0
    mixed, plain = open_result("x.nc"), open_result("y.nc")
    assert np.all(mixed["bin_sweeps"] == 250)
    assert mixed["two_particle_sign"].sum() == pytest.approx(8000 / 3, rel=0.03)  # the weights have mean 1
    assert_measures(mixed["density"], np.hypot(mixed.error("density"), plain.error("density")), plain["density"], 3e-3)


def test_a_finished_result_is_kept_extended_or_defended(solve, tmp_path):
    keys = KEYS | {"output": tmp_path / "x.nc", "iterations": 1, "probes": 0}
    first = solve(**keys)
    before = first.path.read_bytes()
    solve(**keys)
    for change, words in (({"U": 5}, "U is 4.0 there and 5.0 here"), ({"iterations": 9}, "start =")):
        with pytest.raises(InputError, match=words):
            solve(**keys | change)
    assert first.path.read_bytes() == before
    more = solve(**keys, final_sweeps=3841)
    assert more["bin_sweeps"].sum() == 3841 and np.array_equal(more["bath"], first["bath"])
    assert np.median(more.error("g_tau") / first.error("g_tau")) < 0.5


def test_a_loop_that_was_never_run_is_not_taken_for_converged(solve, tmp_path):
    keys = KEYS | {"output": tmp_path / "x.nc"}
    assert "errors leave out" in solve(**keys, iterations=0).attributes["warnings"]
    with pytest.raises(InputError, match="iterations = 0"):
        solve(**keys)


def test_a_scan_may_grow_but_replaces_no_other_file(solve, tmp_path):
    keys = KEYS | {"output": tmp_path / "x.nc", "slices": 4, "iterations": 1}
    solve(**keys | {"beta": [1, 2]})
    assert list(solve(**keys | {"beta": [0.5, 1, 2]})["beta"]) == [0.5, 1, 2]
    with pytest.raises(InputError, match="U is 4.0 there"):
        solve(**keys | {"beta": [0.6, 0.7], "U": 1})
    (tmp_path / "x.txt").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        solve(**keys | {"beta": [1, 2]})


def test_a_foreign_file_is_not_overwritten(solve, tmp_path):
    (tmp_path / "notes.nc").write_text("mine")
    for beta in (2, [1, 2]):
        with pytest.raises(InputError, match="will not be overwritten"):
            solve(**KEYS | {"beta": beta}, output=tmp_path / "notes.nc")
    assert (tmp_path / "notes.nc").read_text() == "mine"


def test_a_truncated_checkpoint_gives_way_to_the_one_before(solve, stop_every, tmp_path, capsys):
    whole, keys = solve(**KEYS), KEYS | {"output": tmp_path / "x.nc"}
    stop_every(17)
    for _ in range(2):
        with pytest.raises(Stopped):
            solve(**keys)
    stop_every(0)
    os.truncate(tmp_path / "x.nc.checkpoint", 3000)
    shutil.copy(tmp_path / "x.nc.checkpoint", tmp_path / "y.nc.checkpoint")
    assert_same_run(whole, solve(**keys, quiet=False))
    assert "x.nc.checkpoint is damaged" in capsys.readouterr().out
    with pytest.raises(InputError, match="damaged.*remove it"):
        solve(**KEYS, output=tmp_path / "y.nc")


def test_a_full_disk_keeps_the_last_checkpoint(folder):
    assert run_dca(write_input("x.nml", **KEYS, walltime=0.01)).returncode == 75
    before = Path("x.nc.checkpoint").read_bytes()
    full = run_dca(
        write_input("x.nml", **KEYS),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999)),
    )
    assert full.returncode == 1 and "cannot write x.nc" in full.stderr and "Traceback" not in full.stderr
    assert [path.read_bytes() for path in folder.glob("x.nc*")] == [before]


def test_a_second_job_on_one_output_is_turned_away(folder):
    name = write_input(str(folder / "x.nml"), **LONG | {"sweeps": 10**7})
    first = started(name, None, 0)
    second = run_dca(name)
    first.terminate()
    assert second.returncode == 1 and "another job" in second.stderr
    first.communicate(timeout=120)
    assert first.returncode == 75


def test_a_silent_owner_on_another_host_loses_its_claim(tmp_path):
    stalled, new = Claim(tmp_path / "x.nc"), Claim(tmp_path / "x.nc", patience=0.2)
    stalled._token = "elsewhere 1 abc"
    stalled.acquire()
    new.acquire()
    stalled.release()
    new.confirm()
    with pytest.raises(DcaError, match="taken over"):
        stalled.confirm()
