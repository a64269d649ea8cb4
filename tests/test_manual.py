"""The manual's examples run, and its links lead somewhere."""

import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.cli.main import main
from mpsviz.explorers.explorer import Explorer
from tests.app.conftest import settle

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FILES = {
    "wells.csv": "x,y,rock\n1,1,sand\n2,2,clay\n3,3,silt\n",
    "collar.csv": "hole,x,y,z\nA,0,0,100\n",
    "survey.csv": "hole,at,azimuth,dip\nA,0,0,-90\n",
    "litho.csv": "hole,from,to,rock\nA,0,20,sand\n",
    "assay.csv": "hole,from,to,Cu\nA,0,10,0.5\nA,10,20,0.7\n",
}


def examples_of(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def run_examples(small, tmp_path, monkeypatch):
    """With the data and the files that the manual takes its reader to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("distributed.Client", lambda address: nullcontext())  # The address is no real one.
    for name, text in FILES.items():
        Path(name).write_text(text)
    samples, images, _ = small
    opened, start = [], Explorer._start
    monkeypatch.setattr(
        Explorer, "_start", lambda page, *given, **named: (opened.append(page), start(page, *given, **named))
    )

    def run(page):
        names = {"mps": mps, "mpsviz": mpsviz, "samples": samples, "images": images, "image": images[0]}
        names |= {
            "other_samples": samples.subset(99),
            "other_images": images[1:],
            "wells": samples,
            "delta": images[0],
        }
        names |= {
            "distance_in_image": np.linspace(0, 1, 1200).reshape(30, 40),
            "distance_in_grid": np.full((150, 200), 0.5),
        }
        if page.name == "select-page.md":
            names["explorer"] = mpsviz.SelectionExplorer(samples, images)
        for example in examples_of(page):
            exec(example, names)
        return names

    yield run
    for page in opened:
        page._close(), settle(page)


@pytest.mark.filterwarnings(
    "ignore:Numbered the categories", "ignore:Took a", "ignore:Composited within"
)  # Readers say what they assume.
@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, run_examples, capsys):
    run_examples(page)
    assert page.name != "README.md" or "The data favour Channels" in capsys.readouterr().out


def test_the_guides_simulator_reaches_the_pages_and_commands_unaided(run_examples, small, monkeypatch):
    kind, image = run_examples(ROOT / "docs/development.md")["Shuffle"], small[1][0]
    monkeypatch.setitem(SIMULATORS, "shuffle", kind)
    page = mpsviz.SimulationExplorer(image, method=mps.Snesim())
    page._menu.widget.value = "Shuffle"
    page._widgets["block"].value = 3
    mps.write_grid("image.gslib", image)
    flags = "--method", "shuffle", "--block", "3", "--image", "image.gslib", "--output", "out.gslib"
    assert main(["simulate", *flags]) == 0
    np.testing.assert_array_equal(mps.read_grid("out.gslib").values, page.result.values[0])
    assert mps.sweep(kind(), {"block": [1, 8]}, image).noise.is_monotonic_decreasing


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings], (
                path,
                anchor,
            )
