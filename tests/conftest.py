import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools

import pytest
from hypothesis import settings

import dcaqmc

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.load_profile("seeded")


@pytest.fixture
def solve(tmp_path):
    """Runs keywords in this process, each time into a new file unless `output` is given."""
    numbers = itertools.count()

    def run(**keys):
        return dcaqmc.run(**{"output": tmp_path / f"run{next(numbers)}.nc", "quiet": True, **keys})

    return run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
