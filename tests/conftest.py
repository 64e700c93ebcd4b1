import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools  # noqa: E402

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

import dcaqmc  # noqa: E402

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
