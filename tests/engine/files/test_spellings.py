"""Each text format gives the same result with other separators, line ends, encodings and letter case."""

import re

import numpy as np
import pytest

import mpsengine as mps
from tests.engine.files.samples_of_formats import GRIDS, MAPS, SAMPLES, VALUES, block_rows, geone, given

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")
TEXTS = {name: GRIDS[name] for name in ("gslib", "vtk text", "grdecl", "blocks", "petrel", "rows")}
TEXTS |= {name: MAPS[name] for name in ("esri", "surfer")} | {"las": SAMPLES["las"]}
TEXTS["geone"] = geone("+X+Y+Z", []).strip() + b" sand\n" + b"0.5 2\n" * 24
TEXTS["bare rows"] = block_rows("", lambda x, y, z: f"{x} {y} {z} {VALUES[z, y, x] / 4}")
SAVINGS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "capitals": lambda text: text.upper().encode(),
    "small letters": lambda text: text.lower().encode(),
}
FREE = ("blocks", "rows", "bare rows", "esri", "surfer", "grdecl")  # The rest prescribe blanks.


def result(name, content):
    read = mps.read_samples(given(content)) if name == "las" else mps.read_grid(given(content))
    return read.to_pandas().select_dtypes("number").to_numpy()


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_line_ends_encodings_and_letter_case(name, saving):
    text = TEXTS[name].decode().replace("\r", "")
    np.testing.assert_array_equal(result(name, SAVINGS[saving](text)), result(name, text))


@pytest.mark.parametrize(
    ("name", "separator"),
    [(name, each) for name in TEXTS for each in ["\t", "   ", *[",", ";", "; with commas"] * (name in FREE)]],
)
def test_separators(name, separator):
    text = TEXTS[name].decode()
    parting = "," if name in ("blocks", "rows") else r"(?<=[\d.]) +(?=[-\d.])"
    changed = re.sub(parting, separator.removesuffix(" with commas"), text)
    changed = changed.replace(".", ",") if "commas" in separator else changed
    np.testing.assert_array_equal(result(name, changed), result(name, text))


@pytest.mark.parametrize("names", ['"rock","sand"\n' + '"0.5","2"\n' * 24, "rock;sand;\n" + "0,5;2;\n" * 24])
def test_geone_as_a_spreadsheet_saves_it(names):
    text = TEXTS["geone"].decode().partition("rock")[0] + names
    np.testing.assert_array_equal(result("geone", text), result("geone", TEXTS["geone"]))
