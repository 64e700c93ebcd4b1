import os
import re
from pathlib import Path

import pytest

from dcaqmc import InputError
from dcaqmc.log import Log
from dcaqmc.parallel.memory import Room
from dcaqmc.running.forecast import forecast
from dcaqmc.running.needs import need_of
from dcaqmc.running.preflight import checked_study
from support import settings_of, write_input

TWO_PARTICLE = {"U": 4, "beta": 16, "nc": 36, "two_particle": True}


@pytest.fixture
def node(folder, monkeypatch):
    def install(cores, memory, ulimit=float("inf")):
        monkeypatch.setattr(os, "cpu_count", lambda: cores)
        monkeypatch.setattr(Room, "here", lambda ranks: Room(ranks, memory, ulimit))

    return install


def refusal(keys, ranks=1, on_node=1):
    try:
        checked_study(Path(write_input("x.nml", **keys)), ranks, on_node)
    except InputError as error:
        return str(error)
    return ""


def test_the_root_alone_is_charged_with_what_it_collects(node):
    node(64, 256e9)
    assert 64 * need_of(settings_of(**TWO_PARTICLE), 64).on_root > 256e9
    assert not refusal(TWO_PARTICLE, 64, 64)


@pytest.mark.parametrize(("ranks", "memory"), [(64, 256e9), (64, 64e9), (8, 64e9), (640, 256e9), (640, 64e9)])
def test_check_agrees_with_a_run_that_fills_nodes_like_this(node, ranks, memory):
    node(64, memory)
    message = refusal(TWO_PARTICLE, ranks, min(ranks, 64))
    assert refusal(TWO_PARTICLE, ranks, None) == message and bool(message) == (ranks >= 64 and memory < 1e11)


def test_check_says_how_many_ranks_fit_here(node, capsys):
    node(2, 1e9)
    keys = {"U": 1, "beta": 1}
    forecast(checked_study(Path(write_input("x.nml", **keys)), 16, None), 16, Log())
    most = int(re.search(r"would be refused.*at most (\d+) fit", capsys.readouterr().out)[1])
    assert not refusal(keys, most, most) and f"{most} ranks per node" in refusal(keys, most + 1, most + 1)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"U": 4, "beta": 10, "nc": 64, "bins": 4096, "sweeps": 100000, "probes": 32}, "bins"),
        (TWO_PARTICLE | {"frequencies": 40}, "frequencies"),
        ({"U": 4, "beta": 10, "nc": 16, "disorder": 1, "realisations": 100000}, "realisations"),
        ({"U": 4, "beta": 10, "nc": 256}, "block_size"),
    ],
)
def test_a_refusal_names_the_key_and_a_value_that_fits(node, keys, name):
    node(1, 1e12, ulimit=3.5e9)
    value = int(re.search(rf"ulimit -v.*would fit with {name} = (\d+)", refusal(keys))[1])
    assert not refusal(keys | {name: value}, None)
    assert refusal(keys | {name: value + (-1 if name == "block_size" else 1)}, None)


def test_a_refusal_names_the_temperature(node):
    node(1, 3e9)
    assert re.search(
        r"line 1.*samples, which grow with.*beta = 900", refusal({"U": 0.1, "beta": 900, "nc": 36, "slices": 16})
    )
