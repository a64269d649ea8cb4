"""The manual's examples run, its links lead somewhere, and its reference is up to date."""

import os
import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import numpy as np
import pytest

import mpsengine as mps
import mpsviz
from docs.scripts import reference
from docs.scripts.follow import follow
from docs.scripts.pictures import ILLUSTRATED, SCREENS
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.site.catalogue import INPUTS, KINDS_OF_KNOWLEDGE
from mpsviz.cli.main import main
from mpsviz.pages.catalogue import PAGES as PAGES_OF_THE_APP
from tests.app.conftest import bench_of, settle, visit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLLOWED = [ROOT / "docs" / f"{name}.md" for name in ILLUSTRATED]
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
def run_examples(small, tmp_path, monkeypatch, opened_pages):
    """With the data and the files that the manual takes its reader to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("distributed.Client", lambda address: nullcontext())  # The address is no real one.
    for name, text in FILES.items():
        Path(name).write_text(text)
    samples, images, _ = small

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
        names["outline"] = mps.Grid(np.tri(30, 40, 10))
        if page.name == "selection.md":
            names["explorer"] = mpsviz.SelectionExplorer(samples, images)
        for example in examples_of(page):
            exec(example, names)
        return names

    return run


@pytest.mark.filterwarnings(
    "ignore:Numbered the categories", "ignore:Took a", "ignore:Composited within"
)  # Readers say what they assume.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_of(page) and page not in FOLLOWED], ids=lambda page: page.name
)
def test_the_examples_run(page, run_examples, capsys):
    run_examples(page)
    assert page.name != "README.md" or "The data favour Channels" in capsys.readouterr().out


def test_the_guides_simulator_reaches_the_pages_and_commands_unaided(run_examples, small, monkeypatch):
    kind, image = run_examples(ROOT / "docs/development.md")["Shuffle"], small[1][0]
    monkeypatch.setitem(SIMULATORS, "shuffle", kind)
    page = mpsviz.SimulationExplorer(image, method=mps.Snesim())
    page.simulator_controls.menu.widget.value = "Shuffle"
    page.widgets["block"].value = 3
    mps.write_grid("image.gslib", image)
    flags = "--method", "shuffle", "--block", "3", "--image", "image.gslib", "--output", "out.gslib"
    assert main(["simulate", *flags]) == 0
    np.testing.assert_array_equal(mps.read_grid("out.gslib").values, page.result.values[0])
    assert mps.sweep(kind(), {"block": [1, 8]}, image).noise.is_monotonic_decreasing


@pytest.fixture
def register(tmp_path, monkeypatch):
    """Makes a module of the guide's example of that name, and adds the guide's line to a catalogue."""
    monkeypatch.chdir(tmp_path)
    guide = ROOT / "docs/development.md"

    def register(name, catalogue):
        (line,) = re.findall(rf'`"([\w.]+:{name})",`', guide.read_text(encoding="utf-8"))
        (example,) = (
            each for each in examples_of(guide) if re.search(rf"^(class )?{name}\b", each, re.MULTILINE)
        )
        monkeypatch.setitem(sys.modules, line.partition(":")[0], module := ModuleType(name))
        exec(example, vars(module))
        catalogue.append(resolve_name(line))

    before = list(KINDS_OF_KNOWLEDGE), list(INPUTS), list(PAGES_OF_THE_APP)
    yield register
    KINDS_OF_KNOWLEDGE[:], INPUTS[:], PAGES_OF_THE_APP[:] = before


def test_the_guides_input_reaches_python_the_pages_and_the_commands_unaided(register, opened_pages):
    register("Ceiling", KINDS_OF_KNOWLEDGE)
    INPUTS.append(KINDS_OF_KNOWLEDGE[-1].input)
    image, heights = (
        mps.Grid(np.indices((6, 10, 10))[2] // 2 % 2),
        np.tile(np.arange(10.0) / 2 + 1.2, (10, 1)),
    )
    ceiling, method = mps.Grid(heights, categorical=False), mps.Snesim(template=6)
    made = method.run(image, ceiling=ceiling)
    np.testing.assert_array_equal(~np.isnan(made.values[0]), np.arange(6)[:, None, None] + 0.5 <= heights)
    mps.write_grid("image.gslib", image), mps.write_grid("ceiling.gslib", ceiling)
    flags = (
        "simulate --method snesim --template 6 --image image.gslib --ceiling ceiling.gslib --output out.npy"
    )
    assert main(flags.split()) == 0
    np.testing.assert_array_equal(np.load("out.npy").reshape(made.values.shape), made.values)

    bench = bench_of(images=[image], link={"page": "Data"})
    (data := bench.pages.built["Data"]).add("ceiling.gslib")
    settle(data)
    data.editor.options.widgets["role"].value = "Ceiling"
    settle(data)
    bench.pages.workspace().save("saved")
    page = bench_of(workspace=mps.read_workspace("saved")).pages.on_show
    page.method = method
    np.testing.assert_array_equal(page.result.values, made.values)
    exec(page.script(), names := {})
    np.testing.assert_array_equal(names["result"].values, made.values)


def test_the_guides_page_has_its_tab_its_data_its_link_and_its_place_in_a_workspace(register, opened_pages):
    register("SharesPage", PAGES_OF_THE_APP)
    bench = bench_of(images=[mps.Grid([[0, 1, 1]])], link={"page": "Shares", "digits": "1"})
    page = visit(bench, "Shares")
    assert bench.tabs.options[-1] == "Shares" and "66.7%" in page.text.object
    bench.project.change_data(images=[mps.Grid([[0, 0, 0, 1]])])
    page.wait()
    page.digits.value = 2
    page.wait()
    assert "25.00%" in page.text.object and "digits=2" in bench.navigation.address.query
    again = bench_of(workspace=bench.pages.workspace(), link={"page": "Shares"})
    assert visit(again, "Shares").text.object == page.text.object
    page.settings.undo()
    page.wait()
    assert "25.0%" in page.text.object


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    """As plain files. The site's own build checks them again."""
    index = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    assert page.name in ("README.md", "index.md") or f"({page.relative_to(ROOT / 'docs').as_posix()}" in index
    assert page.name == "README.md" or page.name in (ROOT / "mkdocs.yml").read_text()
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings], (
                path,
                anchor,
            )


def test_the_reference_is_up_to_date_and_has_every_public_name():
    pages = reference.pages()
    assert [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text] == [], (
        "Run: make reference"
    )
    headings = set(re.findall(r"^### (\w+)", pages[reference.FOLDER / "python.md"], re.MULTILINE))
    assert headings == {*mps.__all__, *mps.statistics.__all__, *mpsviz.__all__} - {"statistics"}


def test_the_parameters_set_beside_those_of_other_programs_exist():
    text = (ROOT / "docs/other-programs.md").read_text(encoding="utf-8").partition("## DeeSse")[2]
    ours = {
        word
        for row in re.findall(r"^\|.*?\|(.*?)\|", text, re.MULTILINE)
        for word in re.findall(r"`(\w+)", row)
    }
    known = set(re.findall(r"\w+", "".join(reference.pages().values())))
    assert len(ours) > 40 and not ours - known


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Numbered the categories", "ignore:Took a", "ignore:Composited within")
@pytest.mark.parametrize("page", FOLLOWED, ids=lambda page: page.name)
def test_an_illustrated_page_can_be_followed_and_gives_its_pictures(
    page, tmp_path, monkeypatch, opened_pages
):
    monkeypatch.chdir(tmp_path)
    shown = dict(follow(page))
    assert list(shown) == re.findall(r"pictures/([\w-]+)", page.read_text(encoding="utf-8"))
    assert all(each is not None for each in shown.values())


def test_the_pictures_are_small_and_the_script_makes_each():
    texts = "".join(page.read_text(encoding="utf-8") for page in FOLLOWED)
    pictures = list(ROOT.glob("docs/**/*.png"))
    assert {each.stem for each in pictures} == {*re.findall(r"pictures/([\w-]+)", texts), *SCREENS}
    assert max(each.stat().st_size for each in pictures) < 120_000


@pytest.mark.slow
def test_the_wheel_runs_the_first_tutorial_and_a_lesson_outside_the_checkout(tmp_path):
    site = tmp_path / "site"
    install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", site, ROOT]
    subprocess.run([sys.executable, *install], check=True)
    program = (
        "import runpy, sys, mpsengine, mpsviz; print(mpsengine.__file__, mpsviz.__file__);"
        "print(list(mpsviz.LessonExplorer('data-events').result));"
        "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    said = subprocess.run(
        [sys.executable, "-c", program, ROOT / "docs/scripts/follow.py", FOLLOWED[0]],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    assert said.count(str(site)) == 2 and "counts" in said
    assert said.lower().count("the data favour channels") == 3  # In Python; and by the command, with its fit.
