import os
import shutil

import pytest
from matplotlib.font_manager import fontManager

import dcaqmc
from dcaqmc.plots import draw, save

# An old Matplotlib gets deprecations from pyparsing that are also of the first kind. Python never shows those.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture(scope="module", params=[1, 2], ids=["plain", "beside mathematics"])
def result(request, tmp_path_factory):
    output = tmp_path_factory.mktemp("lettering") / "x.nc"
    return dcaqmc.run(U=0, beta=1, mu=0, slices=4, nc=request.param, output=output, quiet=True)


def test_names_in_any_script_are_drawn_or_spelt_out(result, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(fontManager, "ttflist", [font for font in fontManager.ttflist if "mpl-data" in font.fname])
    shown = {"спектр": "спектр", "ქართული": "ქართული", "é谱": r"é\u8c31", os.fsdecode(b"caf\xe9\t"): r"caf\xe9\t"}
    figure = draw("green", [shutil.copy(result.path, tmp_path / f"{name}.nc") for name in shown])
    assert [label.get_text().partition(".nc")[0] for label in figure.legends[0].get_texts()] == list(shown.values())
    for ending in ("png", "pdf"):
        save(figure, tmp_path / f"x.{ending}")
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
