"""The traps of the batch scripts, with stand-ins for the launcher and the queue."""

import os
import signal
import subprocess

import pytest

from support import ROOT

# It stops as a run does, but only once the test has closed its input.
LAUNCHER = """trap 'echo stopping; read -r _ <&9; exit 75' USR1
echo running
for _ in $(seq 1000); do sleep 0.02; done"""
WRAPPER = 'mpiexec.hydra "$@"\nexit $?'


@pytest.fixture(params=["job.slurm", "job.pbs"])
def script(request):
    return request.param


def outcome(folder, script, signals, state="RUNNING", wrapped=False):
    """The script's exit status, and whether it put the job back into the queue."""
    programs = {"mpirun": WRAPPER if wrapped else LAUNCHER, "mpiexec.hydra": LAUNCHER, "squeue": f"echo {state}"}
    for name, body in (programs | dict.fromkeys(("scontrol", "qsub"), "touch requeued")).items():
        (folder / name).write_text(f"#!/bin/bash\n{body}\n")
        (folder / name).chmod(0o755)
    queue = {"PATH": f"{folder}:{os.environ['PATH']}", "SLURM_JOB_ID": "1", "PBS_O_WORKDIR": str(folder)}
    words = ["bash", "-c", 'exec bash "$0" 9<&0', ROOT / "run" / script]
    with subprocess.Popen(words, env=queue, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        assert job.stdout.readline() == "running\n"
        job.send_signal(signals[0])
        assert job.stdout.readline() == "stopping\n"
        for number in signals[1:]:
            job.send_signal(number)
        job.communicate(timeout=60)
    return job.returncode, (folder / "requeued").exists()


@pytest.mark.parametrize("wrapped", [False, True])
def test_the_notice_reaches_the_run_and_the_job_is_requeued(folder, script, wrapped):
    assert outcome(folder, script, [signal.SIGUSR1], wrapped=wrapped) == (0, True)


@pytest.mark.parametrize("signals", [[signal.SIGTERM], [signal.SIGUSR1, signal.SIGTERM]])
def test_a_cancelled_job_stops_its_run_and_does_not_come_back(folder, script, signals):
    assert outcome(folder, script, signals) == (75, False)


def test_nor_does_one_whose_ranks_heard_of_the_cancellation_first(folder):
    assert outcome(folder, "job.slurm", [signal.SIGUSR1], state="COMPLETING") == (75, False)
