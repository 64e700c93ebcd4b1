"""What differs on a cluster: its launchers, its folders and its clocks."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from dcaqmc import DcaError, open_result
from dcaqmc.parallel.launcher import fitting_libraries
from dcaqmc.results.claim import Claim
from support import ROOT, command, run_dca, write_input

SMALL = {"U": 2, "beta": 1, "mu": -1, "slices": 4, "final_sweeps": 64, "iterations": 0}


@pytest.fixture
def site(folder, monkeypatch):
    """Sets an environment, and makes the empty libraries that are named."""

    def prepare(*libraries, **variables):
        for name in ("CRAY_MPICH_DIR", "LD_LIBRARY_PATH"):
            monkeypatch.delenv(name, raising=False)
        for name, value in ({"PATH": folder / "mpi/bin"} | variables).items():
            monkeypatch.setenv(name, str(value))
        for name in libraries:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).touch(0o755)

    return prepare


@pytest.mark.parametrize("library", ["libmpi.so.40", "libmpi.so.12"])
@pytest.mark.parametrize("protocol", ["PMI_SIZE", "PMIX_RANK"])
def test_under_srun_the_sites_module_chooses_the_library(folder, site, library, protocol):
    site(f"mpi/lib/{library}", "mpi/bin/mpirun", **{protocol: 2})
    assert fitting_libraries()[0] == str(folder / "mpi/lib" / library)
    site(f"other/{library}", LD_LIBRARY_PATH=folder / "other")
    assert fitting_libraries()[0] == str(folder / "other" / library)


def test_a_cray_gets_its_own_mpich(folder, site):
    site("cray/lib-abi-mpich/libmpi.so.12", PMI_SIZE=2, CRAY_MPICH_DIR=folder / "cray")
    assert fitting_libraries()[0] == str(folder / "cray/lib-abi-mpich/libmpi.so.12")


def test_only_mpichs_own_launcher_rules_out_open_mpi(folder, site):
    site(PMI_SIZE=2)
    assert "libmpi.so.40" in fitting_libraries()
    site("other/libmpi.so.40", MPI_LOCALNRANKS=2, LD_LIBRARY_PATH=folder / "other")
    assert "libmpi.so.12" in fitting_libraries() and not any(name.endswith(".40") for name in fitting_libraries())


def test_the_commands_need_no_mpi_in_the_shell_of_a_job_step(folder):
    step = os.environ | {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "MPI4PY_LIBMPI": "none"}
    first = run_dca("check", write_input("x.nml", **SMALL), env=step)
    assert first.returncode == 0 and "on 4 ranks" in first.stdout
    other = run_dca("check", "x.nml", env=step | {"SLURM_PROCID": "3"})
    assert (other.returncode, other.stdout, other.stderr) == (0, "", "")


def test_a_run_is_saved_when_a_signal_kills_the_script_around_its_launcher(folder):
    (folder / "mpirun").write_text(f'#!/bin/sh\n"{ROOT}/.venv/bin/mpirun" "$@"\nexit $?\n')
    (folder / "mpirun").chmod(0o755)
    name = write_input("x.nml", **SMALL | {"final_sweeps": 10**9}, walltime=100)
    words = ["./mpirun", *command(name, ranks=2)[1:]]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, text=True, **pipes) as job:
        assert any("final measurement" in line for line in job.stdout)
        job.send_signal(signal.SIGUSR1)
        assert "a signal came" in job.stdout.read()  # to its end, so no rank is left
    assert job.returncode == -signal.SIGUSR1 and (folder / "x.nc.checkpoint").exists()


def test_a_script_gets_its_result_on_ranks_that_share_no_folder(folder):
    script = (
        "import os, dcaqmc\nfrom dcaqmc.parallel.launcher import launched_rank\n"
        "os.mkdir(own := f'node{launched_rank()}')\nos.chdir(own)\n"
        f"result = dcaqmc.run(**{SMALL}, output='x.nc', quiet=True)\n"
        "open('density', 'w').write(str(float(result['density'])))\n"
    )
    words = [*command(ranks=2)[:-1], sys.executable, "-m", "mpi4py", "-c", script]
    subprocess.run(words, check=True, timeout=240, stdin=subprocess.DEVNULL)
    assert os.listdir("node1") == ["density"]
    assert float((folder / "node1/density").read_text()) == open_result("node0/x.nc")["density"]


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_a_claim_holds_while_it_is_touched_whatever_its_owners_clock(tmp_path, skew):
    claim, done = Claim(tmp_path / "x.nc"), threading.Event()
    claim.path.write_text("elsewhere 1 abc")

    def touch():
        os.utime(claim.path, (0, time.time() + skew))

    def keep_touching():
        while not done.wait(0.05):
            touch()

    touch()
    owner = threading.Thread(target=keep_touching)
    owner.start()
    try:
        with pytest.raises(DcaError, match="process 1 on elsewhere"):
            claim.acquire()
    finally:
        done.set()
        owner.join()
    told = []
    Claim(claim.output, patience=0.2).acquire(told.append)
    assert len(told) == 1 and "waiting up to 0.2 s" in told[0]
    assert not claim.path.read_text().startswith("elsewhere")
