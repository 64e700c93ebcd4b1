"""The packages depend one way, and only the solvers know how a cluster is solved."""

import re

import pytest

from support import ROOT

SOURCE = ROOT / "src" / "dcaqmc"
# Each may import those before it. Any may import the seam's table, which imports a solver only when asked to.
LAYERS = (
    "parallel",
    "crystal",
    "parameters",
    "maxent",
    "lattice",
    "results",
    "solvers",
    "loop",
    "analysis",
    "spectra",
    "plots",
    "running",
)


def text_of(package):
    return "\n".join(path.read_text() for path in (SOURCE / package).rglob("*") if path.suffix in (".py", ".pyx"))


def imports_of(package):
    return set(re.findall(r"(?m)^ *from dcaqmc\.([\w.]+) c?import", text_of(package))) - {"solvers.table"}


@pytest.mark.parametrize("package", LAYERS)
def test_a_package_imports_only_those_below_it(package):
    above = {*LAYERS[LAYERS.index(package) + 1 :], "commands"}
    assert not {name.split(".")[0] for name in imports_of(package)} & above


@pytest.mark.parametrize("package", ["parallel", "lattice", "results", "loop", "running"])
def test_no_part_of_a_run_reaches_past_the_seam(package):
    assert not [name for name in imports_of(package) if re.match(r"solvers\.(?!seam|perturbation)", name)]
    assert not re.search(r"qmc\.(slices|dtau|passes)|\.fields\b(?!\()", text_of(package))
