import io
import os
import sys

import pytest

from dcaqmc import InputError, cli
from dcaqmc.commands import example
from dcaqmc.log import Log
from dcaqmc.parallel.failure import describe
from support import ROOT, run_dca, write_input

LATIN_1 = os.fsdecode(b"caf\xe9.nc")


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("plot x --momentum -1,0 --momentum -.5,-1e-1", "momentum", [[-1, 0], [-0.5, -0.1]]),
        ("plot --range -1e1 1e1 x", "range", [-10, 10]),
        ("spectra x --range -1.E+1 -inf", "range", [-10, -float("inf")]),
        ("spectra x --beta -8e0", "beta", -8),
        ("spectra x --error -1e-3 -o y", "error", -0.001),
    ],
)
def test_any_negative_number_is_a_value(line, name, value):
    assert getattr(cli._parser().parse_args(line.split()), name) == value


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "caf\\xe9.nc é谱"), ("ascii", "caf\\xe9.nc \\xe9\\u8c31")])
def test_the_log_can_print_any_name(monkeypatch, encoding, shown):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    Log().line(f"{LATIN_1} é谱")
    assert stream.buffer.getvalue().decode() == shown + "\n"


def test_so_can_an_error():
    assert describe(InputError(f"cannot read {LATIN_1}")) == "error: cannot read caf\\xe9.nc"


def take_example(*words):
    example.execute(cli._parser().parse_args(["example", *words]), Log())


def test_every_input_is_listed_and_written_as_it_is(folder, capsys):
    listed = run_dca("example").stdout.replace(",", " ").split()
    assert not os.listdir() and "quickstart" in listed
    for path in (ROOT / "input").rglob("*.nml"):
        name = str(path.relative_to(ROOT / "input").with_suffix(""))
        take_example(name)
        assert name in listed and (folder / path.name).read_bytes() == path.read_bytes()


def test_an_example_overwrites_nothing(folder):
    take_example("scan")
    take_example("scan.nml")
    (folder / "scan.nml").write_text("mine")
    with pytest.raises(InputError, match="not be overwritten"):
        take_example("scan")
    assert (folder / "scan.nml").read_text() == "mine"
    with pytest.raises(InputError, match="did you mean quickstart"):
        take_example("quikstart")


def test_an_input_that_is_named_example_still_runs(folder):
    assert run_dca(write_input("example", U=0, beta=1, mu=0, slices=4, output="x.nc")).returncode == 0
    assert (folder / "x.nc").exists()
