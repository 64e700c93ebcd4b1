"""Any solver's sums as variables. The attribute `X_tally` lists those whose names begin with `X_`."""

from dcaqmc.results.netcdf import Contents
from dcaqmc.tally import Tally

_OF_FORMAT_1 = "sums moments counts weights reference disconnected potential"


def put_tally(contents: Contents, prefix: str, leading: str, tally: Tally) -> None:
    """`leading` names the first dimensions, which all the sums share."""
    contents.attributes[f"{prefix}_tally"] = " ".join(tally) or "none"
    for name, sums in tally.items():
        others = " ".join(f"{prefix}_{name}_{axis}" for axis in range(len(leading.split()), sums.ndim))
        contents.add(f"{prefix}_{name}", f"{leading} {others}", sums, f"the solver's sums named {name}")


def get_tally(contents: Contents, prefix: str) -> Tally:
    names = contents.attributes.get(f"{prefix}_tally", _OF_FORMAT_1).split()
    return {name: contents[f"{prefix}_{name}"] for name in names if f"{prefix}_{name}" in contents}
