"""The program under a real Slurm. `make test-slurm` starts one for these tests, and `make test` leaves them out."""

import os
import pty
import subprocess
import time
from pathlib import Path

import pytest

from dcaqmc import open_result
from support import ROOT, assert_same_run, run_dca, write_input

SHORT = {"U": 4, "beta": 2, "nc": 4, "mu": -1, "slices": 8, "sweeps": 100, "iterations": 0}
ENDLESS = SHORT | {"final_sweeps": 10**9}


@pytest.fixture(autouse=True)
def checkout(folder):
    assert os.environ.get("SLURM_CONF") and output("sinfo", "--noheader", "--format=%N") == "localhost"
    (folder / "run").mkdir()
    for name in ("run_dca", ".venv"):
        (folder / name).symlink_to(ROOT / name)
    yield
    output("scancel", "--partition=test")
    until(lambda: not output("squeue", "--noheader"))


def output(*words):
    return subprocess.check_output([str(word) for word in words], text=True, timeout=240).strip()


def until(happened):
    for _ in range(1200):
        if happened():
            return
        time.sleep(0.25)
    raise AssertionError("".join(path.read_text() for path in Path("run").iterdir()))


class Job:
    def __init__(self, keys, minutes):
        script, name = ROOT / "run/job.slurm", write_input("x.nml", **keys)
        self.number = output("sbatch", "--parsable", "--ntasks=2", f"--time={minutes}", script, name)

    def __getitem__(self, field):
        return output("squeue", "--noheader", "--states=all", f"--jobs={self.number}", f"--Format={field}")

    def log(self):
        return "".join(path.read_text() for path in Path("run").glob(f"dcaqmc-{self.number}.log"))


def test_sbatch_and_srun_give_the_result_of_mpirun():
    job = Job(SHORT, minutes=60)
    until(lambda: job["State"] in ("COMPLETED", "FAILED"))
    assert job["State"] == "COMPLETED" and job["RestartCnt"] == "0"
    output("srun", "-n", 2, "--mpi=pmi2", "./run_dca", write_input("srun.nml", **SHORT))
    assert run_dca(write_input("mpirun.nml", **SHORT), ranks=2).returncode == 0
    for name in ("x.nc", "srun.nc"):
        assert open_result(name).attributes["chains"] == 2
        assert_same_run(open_result("mpirun.nc"), open_result(name))


def test_srun_without_a_protocol_for_mpi_is_refused():
    words = ["srun", "-n", "2", "--mpi=none", "./run_dca", write_input("x.nml", **SHORT)]
    finished = subprocess.run(words, capture_output=True, text=True, timeout=240)
    assert finished.returncode == 1 and finished.stderr.count("--mpi=pmi2") == 1 and not os.path.exists("x.nc")


@pytest.mark.parametrize("protocol", ["none", "pmi2"])
def test_the_commands_work_in_an_interactive_shell(solve, protocol):
    solve(**SHORT, output="x.nc")
    commands = [f"check {write_input('y.nml', **SHORT)}", "lattice x.nc", "spectra x.nc", "plot x.nc --only green"]
    line = " && ".join(f"./run_dca {words} >> log" for words in commands)
    ours, theirs = pty.openpty()
    words = ["srun", "-n", "4", f"--mpi={protocol}", "--pty", "bash", "--norc"]
    shell = subprocess.Popen(words, stdin=theirs, stdout=theirs, stderr=theirs)
    os.write(ours, f"{line}; exit\n".encode())
    assert shell.wait(240) == 0
    assert "on 4 ranks" in Path("log").read_text() and os.path.exists("x.green.png")
    os.close(ours)
    os.close(theirs)


def test_the_time_limit_requeues_a_job_which_resumes():
    job = Job(ENDLESS, minutes=6)  # the script asks for five minutes' notice
    until(lambda: "resuming after" in job.log())
    assert "stopped: a signal came" in job.log() and job["RestartCnt"] == "1"


def test_a_cancelled_job_saves_its_work_and_stays_cancelled():
    job = Job(ENDLESS, minutes=60)
    until(lambda: "final measurement" in job.log())
    output("scancel", job.number)
    until(lambda: job["State"] not in ("RUNNING", "COMPLETING"))
    assert job["State"] == "CANCELLED" and job["RestartCnt"] == "0"
    assert os.path.exists("x.nc.checkpoint") and not os.path.exists("x.nc.owner")
