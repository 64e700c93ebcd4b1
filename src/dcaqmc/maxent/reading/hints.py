"""What the user may say about a table, beyond its β."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dcaqmc.errors import InputError

KINDS = {"green": "a Green function", "self-energy": "a self-energy", "boson": "a bosonic function"}
COVARIANCE_ORDERS = ("parts", "pairs")
MATRIX_ORDERS = ("full", "upper", "lower", "none")


@dataclass(frozen=True)
class Hints:
    """The flags of `run_dca spectra` for a table; docs/tables.md describes them. `bins` is True or a file."""

    kind: str | None = None
    columns: str | None = None
    blocks: Sequence[int] = ()
    constant: float | None = None
    error: float | None = None
    relative_error: float | None = None
    errors: Path | None = None
    covariance: Path | None = None
    covariance_order: str | None = None
    bins: Path | bool | None = None
    matrix: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in (None, *KINDS):
            raise InputError(f"--kind must be one of {', '.join(KINDS)}, not {self.kind!r}.")
        if self.matrix not in (None, *MATRIX_ORDERS):
            raise InputError(f"--matrix must be one of {', '.join(MATRIX_ORDERS)}, not {self.matrix!r}.")
        for size in (self.error, self.relative_error):
            if size is not None and not 0 <= size < math.inf:
                raise InputError(f"The error bar must be a number that is not negative, not {size:g}.")
        sources = [flag for flag in self.flags if flag in ("--errors", "--covariance", "--bins")]
        sources += [flag for flag in self.flags if flag in ("--error", "--relative-error")][:1]
        if len(sources) > 1:
            raise InputError(f"{sources[0]} and {sources[1]} both give the errors; choose one.")
        if self.covariance_order not in (None, *COVARIANCE_ORDERS) or (self.covariance_order and not self.covariance):
            raise InputError(f"--covariance-order goes with --covariance, and is {' or '.join(COVARIANCE_ORDERS)}.")
        if self.constant is not None and not (math.isfinite(self.constant) and self.kind in (None, "self-energy")):
            raise InputError("--constant is a finite number, and is for a self-energy.")

    @property
    def flags(self) -> list[str]:
        """Those that were given."""
        given = (
            name for name, value in vars(self).items() if not (value is None or value is False or value in ((), []))
        )
        return ["--" + name.replace("_", "-").replace("blocks", "block") for name in given]

    @property
    def gives_errors(self) -> bool:
        return bool({"--error", "--relative-error", "--errors", "--covariance", "--bins"} & set(self.flags))
