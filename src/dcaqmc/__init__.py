"""The dynamical cluster approximation for Hubbard models, by quantum Monte Carlo. See docs/python.md."""

import importlib
from typing import Any

from dcaqmc.errors import DcaError, InputError, Stopped
from dcaqmc.version import VERSION as __version__

_ON_DEMAND = {"run": "api", "open_result": "results.result", "Result": "results.result"}
__all__ = ["DcaError", "InputError", "Stopped", "__version__", *_ON_DEMAND]


def __getattr__(name: str) -> Any:
    # The command line must set the number of threads before NumPy is loaded.
    if name in _ON_DEMAND:
        return getattr(importlib.import_module(f"dcaqmc.{_ON_DEMAND[name]}"), name)
    raise AttributeError(f"module 'dcaqmc' has no attribute {name!r}")
