import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent.table import parse_table
from dcaqmc.spectra import read_table

PLAIN = "0.0 -0.6 0.001\n0.5 -0.3 0.001\n1.0 -0.2 0.001\n1.5 -0.25 0.001\n2.0 -0.4 0.001\n"
LINES = PLAIN.splitlines(keepends=True)
GREEN = [-0.6, -0.3, -0.2, -0.25, -0.4]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("-", ""),
        PLAIN.replace("-", "\u2212"),
        PLAIN.replace(" ", ","),
        PLAIN.replace(" ", " , "),
        PLAIN.replace(" ", ";").replace(".", ","),
        PLAIN.replace(" ", "\t").replace(".", ","),
        PLAIN.replace("0.001", "1.0D-03 ! note"),
        PLAIN.replace("0.001", "0.1-002"),
        "5\n5 time slices\nbeta = 2.0\n# 1 2 3\ntau G(tau) error\n\n" + PLAIN,
        "".join(reversed(LINES)),
    ],
)
def test_spellings_of_one_table(text):
    data = parse_table(text, 2.0)
    assert data.tau == pytest.approx([0, 0.5, 1, 1.5, 2])
    assert data.values == pytest.approx(GREEN)
    assert data.errors == pytest.approx([0.001] * 5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_from_windows(tmp_path, encoding):
    path = tmp_path / "G.dat"
    path.write_bytes(("τ G error\n" + PLAIN).replace("\n", "\r\n").encode(encoding))
    assert read_table(path, 2.0).values == pytest.approx(GREEN)


@pytest.mark.parametrize("count", [12, 13])
def test_rounded_times_are_restored_with_or_without_beta(count):
    tau = np.arange(count) * 2 / 12
    data = parse_table("".join(f"{time:.3f} 0.5\n" for time in tau), 2.0, error=0.01)
    assert data.tau == pytest.approx(tau, abs=1e-14)
    assert data.errors == pytest.approx([0.01] * count)


def test_uneven_times_are_kept():
    assert parse_table(PLAIN.replace("0.5 ", "0.3 "), 2.0).tau == pytest.approx([0, 0.3, 1, 1.5, 2])


@pytest.mark.parametrize(
    ("text", "beta", "message"),
    [
        (PLAIN, 1.0, "line 5: the times end at τ = 2, but beta is 1"),
        (PLAIN, 4.0, "line 5: the times end"),
        ("".join(LINES[2:]), 2.0, "line 1: the times start"),
        (PLAIN + PLAIN, 2.0, "line 6: τ = 0 follows τ = 2"),
        (PLAIN.replace(" 0.001", ""), 2.0, "line 1: 2 columns"),
        (PLAIN.replace("\n", " 0\n"), 2.0, "line 1: 4 columns"),
        (PLAIN.replace("-0.2 0.001", "-0.2"), 2.0, "line 3: 2 columns, where most lines have 3"),
        (PLAIN.replace("-0.6", "NaN"), 2.0, "line 1: 'NaN' is not a finite number"),
        ("n/a" + PLAIN[3:], 2.0, "line 1: 'n/a'"),
        ("#REF!" + PLAIN[3:], 2.0, "line 1: 'NaN'"),
        (PLAIN.replace("-0.6", "-0.6x"), 2.0, "line 1: '-0.6x'"),
        (PLAIN.replace("-0.3", "******"), 2.0, "line 2: '\\*+' is not"),
        (PLAIN.replace(" ", ",").replace("-0.3", ""), 2.0, "line 2: a value is missing"),
        (PLAIN.replace("-0.3", "0.3"), 2.0, "line 2: G = 0.3 has the opposite sign"),
        (PLAIN.replace("-0.3 0.001", "-0.3 -0.001"), 2.0, "line 2: the error -0.001 is negative"),
        ("0 0.001 0.5\n1 0.001 0.2\n2 0.001 0.5\n", 2.0, "line 1: the error 0.5 is as large as G"),
        ("tau G error\n", 2.0, "0 rows"),
        (PLAIN, -2.0, "beta must be a positive"),
    ],
)
def test_ambiguous_tables_name_the_line_and_the_cause(text, beta, message):
    with pytest.raises(InputError, match=message):
        parse_table(text, beta)
