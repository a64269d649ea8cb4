import io
import warnings
from base64 import b64encode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
import mpsviz
from mpsengine.files.sources import Source
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.cli.main import main
from mpsviz.widgets.dropper import Dropper
from tests.app.conftest import bench_of, downloaded, settle
from tests.engine.files.samples_of_formats import GRIDS, SAMPLES, VALUES, lines, picture, workbook, zipped

WELLS = "well;E;N;Depth;Rock;Cu\nA;1,5;2;1;Sand;-1\nA;1,5;2;2;shale;3\nB;3;1;1;SAND;4\n"
STORED = Path(__file__).parents[2] / "stored" / "workspace-1.mpsviz"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def add(explorer, name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    explorer.add(name)
    settle(explorer)


def correct(explorer, **options):
    for name, text in options.items():
        widget = explorer.editor.options.widgets[name]
        assert explorer.editor.options.boxes[name].visible
        if hasattr(widget, "options"):  # A menu numbers the columns.
            (text,) = (title for title in widget.options if text in (title, title.partition(". ")[2]))
        widget.value = text
        settle(explorer)


def entries(explorer):
    return explorer.scene.file_list.entries


def scripted(explorer):
    with warnings.catch_warnings(action="ignore", category=mps.InputWarning):
        exec(explorer.script(), names := {})
    return names["result"]


@pytest.mark.parametrize("name", [name for name in GRIDS | SAMPLES if name not in ("netcdf 4", "rows")])
def test_each_format_finds_its_role(settled, name):
    explorer = settled(mpsviz.DataExplorer())
    add(explorer, "given", (SAMPLES | GRIDS)[name])
    assert (len(explorer.result.images), explorer.result.samples is None) == (name in GRIDS, name in GRIDS)


def test_what_was_assumed_can_be_corrected_and_scripted(settled):
    explorer = settled(mpsviz.DataExplorer())
    add(explorer, "image.dat", f"no size\n1\nv\n{lines(VALUES)}")
    assert "does not state its size. Use “Size”" in explorer.views.facts.object
    with pytest.raises(mps.InputError, match="does not state its size"):
        _ = explorer.result
    correct(
        explorer,
        size="4 x 3 x 2",
        spacing="2, 2, 1",
        origin="1, 1, -2",
        missing="4",
        crop="0:3, 1:3",
        codes="2=1",
    )
    image = explorer.result.images[0]
    np.testing.assert_array_equal(image.values, np.where(VALUES == 4, np.nan, VALUES > 0)[:, 1:, :3])
    assert image.geometry == mps.Geometry((3, 2, 2), (1, 3, -2), (2, 2, 1))

    add(explorer, "wells.csv", WELLS)
    assert "Cannot tell the x and y" in explorer.views.facts.object
    correct(explorer, x="E", y="N", downward="Downward", variable="Rock")
    assert "cannot be matched" in explorer.status.notices.object
    correct(explorer, codes="sand=1")
    assert "no code for &#x27;shale" in explorer.views.facts.object
    correct(explorer, codes="sand=1, Shale=0")
    data, again = explorer.result, scripted(explorer)
    assert data.samples.to_pandas().to_numpy()[1].tolist() == [1.5, 2, -2, 0, "shale", "A"]
    assert (
        data.images[0].labels == {0: "shale", 1: "Sand"} and "matched" not in explorer.status.notices.object
    )
    assert again.samples.to_pandas().equals(data.samples.to_pandas())
    assert again.images[0].to_pandas().equals(data.images[0].to_pandas())
    weights = pd.read_csv(io.BytesIO(downloaded(explorer, "With declustering"))).declustering_weight
    np.testing.assert_allclose(
        weights, mps.Declustering().run(data.samples, explorer.scene.assembly.geometry).weights
    )


def test_a_scan_becomes_a_section_with_pseudo_wells(shown):
    explorer = shown(mpsviz.DataExplorer())
    add(explorer, "scan.png", picture(np.arange(240, dtype="u1").reshape(12, 20)))
    correct(explorer, classes="2", axes="xzy", resample="2", names="0=coal", wells="3")
    data = explorer.result
    assert data.images[0].geometry.size == (10, 1, 6) and len(data.samples) == 18
    assert data.images[0].values[:, 0, 0].tolist() == [1, 1, 1, 0, 0, 0] and data.samples.labels[0] == "coal"
    assert scripted(explorer).samples.to_pandas().equals(data.samples.to_pandas())


def test_sample_files_join_and_take_one_correction(settled):
    explorer = settled(mpsviz.DataExplorer())
    members = {
        "a.csv": "x,y,rock,Cu\n1,2,0,5\n",
        "notes.txt": "Two wells.",
        "b.csv": "y,x,rock,Cu\n3,4,1,6\n",
    }
    add(explorer, "wells.zip", zipped(members))
    assert [entry.role for entry in entries(explorer)] == ["Samples", "Not used", "Samples"]
    correct(explorer, variable="Cu")
    assert "as one variable" in explorer.status.notices.object
    explorer.editor.correct_alike()
    assert explorer.result.samples.to_pandas().to_numpy().tolist() == [[1, 2, 5], [4, 3, 6]]
    assert scripted(explorer).samples.values.tolist() == [5, 6]
    explorer.editor.remove()
    assert len(explorer.result.samples) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": "2,5"}, "decimals with a point"),
        ({"cuts": "0,5"}, "decimals with a point"),
        ({"missing": "0,5"}, "decimals with a point"),
        ({"crop": "0:9"}, "within 0:4, 0:3, 0:2"),
        ({"codes": "7=1"}, "names 7, which these data do not have"),
        ({"names": "0=a, 1=A"}, "Two codes have one label"),
    ],
)
def test_a_slip_in_a_box_is_pointed_out(settled, options, message):
    explorer = settled(mpsviz.DataExplorer())
    add(explorer, "image", GRIDS["gslib"])
    correct(explorer, **options)
    assert message in explorer.views.facts.object


def test_a_trend_is_no_second_image_and_wells_are_no_collars(settled):
    explorer = settled(mpsviz.DataExplorer())
    mps.write_grid(
        "a.gslib", [mps.Grid(VALUES, name="rock"), mps.Grid(np.arange(24).reshape(2, 3, 4) / 7, name="trend")]
    )
    explorer.add("a.gslib")
    settle(explorer)
    correct(explorer, spacing="2", names="1=sand")
    assert [(image.name, image.geometry.spacing) for image in explorer.result.images] == [
        ("a: rock", (2, 2, 2))
    ]
    add(explorer, "wells.csv", "Well,Easting (m),Northing (m),Facies\nA,1,2,1\n")
    assert explorer.result.samples.labels == {1: "sand"}
    add(explorer, "more.csv", "x,y,Facies\n3,2,clay\n")
    assert "name their rocks in words" in explorer.status.notices.object


def test_a_workbook_of_drill_holes(shown):
    explorer = shown(mpsviz.DataExplorer())
    intervals = [["hole", "from", "to", "Cu"], ["A", 0, 4, 1], ["A", 3, 8, 3], ["<i>", 0, 1, 1]]
    add(explorer, "holes.xlsx", workbook({"c": [["hole", "x", "y", "z"], ["A", 1, 2, 0]], "i": intervals}))
    correct(explorer, length="8")
    assert explorer.result.samples.values.tolist() == scripted(explorer).samples.values.tolist() == [2]
    assert "overlap" in explorer.views.facts.object and "<i>" not in explorer.views.facts.object
    assert b"no collar" in downloaded(explorer, "Drill-hole problems")


def test_long_intervals_get_a_composite_length_suggested(settled):
    image = mps.Grid(np.arange(80).reshape(20, 2, 2) % 2, mps.Geometry((2, 2, 20), (0, 0, -39), (2, 2, 2)))
    explorer = settled(mpsviz.DataExplorer(None, [image]))
    intervals = [
        ["hole", "from", "to", "rock"],
        *(["A", top, top + 10, top // 10 % 2] for top in (0, 10, 20)),
    ]
    add(explorer, "holes.xlsx", workbook({"c": [["hole", "x", "y", "z"], ["A", 0, 0, 0]], "i": intervals}))
    said = explorer.status.notices.object
    assert "about 5 cells apart" in said and "Composite length to 2." in said
    correct(explorer, length="2")
    assert "cells apart" not in explorer.status.notices.object and len(explorer.result.samples) == 15


def test_an_uploads_name_is_never_a_path(settled, tmp_path):
    (tmp_path / "secret.gslib").write_bytes(GRIDS["gslib"])
    explorer = settled(mpsviz.DataExplorer())
    for name in "secret.gslib", str(tmp_path / "secret.gslib"), "../made":
        explorer.dropper.receive({"view": 0, "name": name, "size": 1, "at": 0, "data": b64encode(b"?")})
    settle(explorer)
    assert len(entries(explorer)) == 3 and not explorer.scene.data.images
    assert [path.name for path in tmp_path.iterdir()] == ["secret.gslib"] and not (
        tmp_path.parent / "made"
    ).exists()


@pytest.mark.parametrize(
    ("size", "at", "message"), [(10**9, 0, "over the limit"), (2, 0, "whole"), (9, 3, "whole")]
)
def test_an_upload_is_held_to_its_size(size, at, message, monkeypatch):
    answers = []
    monkeypatch.setattr(Dropper, "send", lambda _, answer: answers.append(answer["problem"]))
    Dropper(pytest.fail).receive({"view": 0, "name": "a", "size": size, "at": at, "data": b64encode(b"abc")})
    assert message in answers[0]


def test_every_page_downloads_its_numbers_and_grids(small, settled):
    bench = bench_of(*small, None)
    SIMULATOR.set(bench.project, mps.DirectSampling(realizations=2, neighbors=6))
    for name in "Simulate", "Validate", "Select":
        bench.tabs.value = name
        for offer in settled(bench.pages.built[name]).offers():
            for ending in set(offer.formats.values()) - {".npy"}:
                offer.write(stream := io.BytesIO(), ending)
                assert len(
                    mps.read_grids(Source("a", stream.getvalue()))
                    if len(offer.formats) > 1
                    else pd.read_csv(io.BytesIO(stream.getvalue()))
                )
    select, simulate, validate = (bench.pages.built[name] for name in ("Select", "Simulate", "Validate"))
    np.testing.assert_allclose(
        pd.read_csv(io.BytesIO(downloaded(select, "Ranking"))).relative, select.result.relative
    )
    np.testing.assert_allclose(
        pd.read_csv(io.BytesIO(downloaded(validate, "Quality"))).quality, validate.result.quality
    )
    np.testing.assert_array_equal(
        np.load(io.BytesIO(downloaded(simulate, "All", ".npy"))), simulate.result.values
    )
    assert [len(page.offers()) for page in (select, simulate, validate)] == [7, 6, 6]


@pytest.mark.slow
def test_data_reach_the_other_pages_and_the_example_returns(small, settled):
    bench = bench_of()
    settled(bench.pages.built["Overview"]).method.tolerance = 0.1
    pages, bench.tabs.value = bench.pages, "Data"
    assert settled(bench.pages.built["Data"]) and bench.pages is pages
    mps.write_samples("wells.csv", small[0])
    mps.write_grid("images.tif", small[1])
    bench.pages.built["Data"].add("wells.csv")
    settle(bench.pages.built["Data"])
    bench.tabs.value = "Select"
    assert "no training image" in bench.waiting.object
    bench.pages.built["Data"].add("images.tif")
    settle(bench.pages.built["Data"])
    ranking = settled(bench.pages.built["Select"]).result
    assert ranking.relative.tolist() == mps.Selection(tolerance=0.1).run(*small[:2]).relative.tolist()
    bench.tabs.value = "Data"
    for _ in range(2):
        bench.pages.built["Data"].editor.remove()
        settle(bench.pages.built["Data"])
    bench.tabs.value = "Select"
    assert settled(bench.pages.built["Select"]).result.best.name == "Channels"


def expect_restored(bench, saved):
    for name in "Select", "Simulate", "Validate", "Sensitivity":
        bench.tabs.value = name
        settle(bench.pages.built[name])
    pages = bench.pages.built
    assert (pages["Select"].method.tolerance, pages["Select"].sample_count) == (0.2, 12)
    assert (pages["Simulate"].image.name, pages["Simulate"].sample_count) == ("columns", 5)
    assert (pages["Simulate"].arrows, pages["Simulate"].method.bunch) == ([(3, 3, 45)], 4)
    assert pages["Simulate"].result is saved.ensemble is pages["Validate"].realizations
    assert pages["Validate"].method.spacing == 1
    assert (pages["Sensitivity"].method.classes, pages["Sensitivity"].parameters) == (
        4,
        {"pattern_length": [2, 3]},
    )


def worked_bench():
    rows, columns = np.indices((8, 10))
    labels, geometry = {0: "shale", 1: "grès"}, mps.Geometry((10, 8), (1, 1), (2, 2))
    images = [
        mps.Grid(each // 2 % 2, geometry, name, labels=labels)
        for each, name in [(rows, "rows"), (columns, "columns")]
    ]
    bench = bench_of(images[0].wells(3), images, geometry, mps.Selection(tolerance=0.2), images[:1])
    for name, values, settings in [
        ("Select", {"sample_count": 12}, {}),
        (
            "Simulate",
            {"image": images[1], "sample_count": 5, "arrows": [(3, 3, 45)]},
            {"bunch": 4, "realizations": 2},
        ),
        ("Validate", {}, {"spacing": 1}),
        (
            "Sensitivity",
            {"method": mps.Resemblance(), "parameters": {"pattern_length": [2, 3]}},
            {"classes": 4},
        ),
    ]:
        bench.tabs.value = name
        (explorer := bench.pages.built[name]).param.update(**values)
        explorer.method.param.update(**settings)
        settle(explorer)
    return bench


def test_the_whole_workspace_comes_back(caplog):
    (before := worked_bench().pages.workspace()).save("all.mpsviz")
    saved = mps.read_workspace("all.mpsviz")
    np.testing.assert_equal(saved.ensemble.settings, before.ensemble.settings)
    for name in "values", "source", "step":
        np.testing.assert_array_equal(
            getattr(saved.ensemble, name), getattr(before.ensemble, name), strict=True
        )
    bench_of(workspace=saved).pages.workspace().save("untouched.mpsviz")
    bench = bench_of()
    bench.tabs.value = "Data"
    bench.pages.built["Data"].add("untouched.mpsviz")
    settle(bench.pages.built["Data"])
    expect_restored(bench, bench.pages.built["Data"].result)
    assert not caplog.records


def test_a_workspace_of_format_1_opens_whole(caplog):
    saved = mps.read_workspace(STORED)
    assert (len(saved.samples), len(set(saved.samples.holes)), saved.samples.labels[1]) == (24, 3, "grès")
    assert (saved.images[1].values == np.arange(10) // 2 % 2).all() and saved.realizations == saved.images[:1]
    assert saved.geometry == mps.Geometry((10, 8), (1, 1), (2, 2)) and saved.ensemble.values.shape == (
        2,
        1,
        8,
        10,
    )
    expect_restored(bench_of(workspace=saved), saved)
    assert not caplog.records


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ('{"format": 4}', "later release"),
        ("{", "damaged"),
        ('{"format": 1, "objects": [{"kind": "os"}]}', "damaged"),
    ],
)
def test_a_strange_workspace_is_refused_and_the_data_stay(small, settled, record, message):
    explorer = settled(mpsviz.DataExplorer(*small))
    add(explorer, "a.mpsviz", zipped({"workspace.json": record}))
    assert message in explorer.status.notices.object and len(explorer.scene.data.images) == 3


def test_the_commands_take_the_same_files(capsys):
    Path("a.csv").write_text("x,y,depth,rock\n1,1,-0.5,sand\n")
    Path("b.xlsx").write_bytes(
        workbook({"notes": [["none"]], "wells": [["x", "y", "depth", "rock"], [3, 1, -0.5, "Clay"]]})
    )
    Path("scan.png").write_bytes(picture(np.arange(240, dtype="u1").reshape(12, 20)))
    flags = "simulate --image scan.png --picture-classes 2 --samples a.csv b.xlsx --downward --output out.nc"
    assert main(flags.split()) == 2 and "with --codes" in capsys.readouterr().err
    assert (
        main([*flags.split(), "--codes", "sand=1", "clay=0"]) == 0
        and "--codes" not in capsys.readouterr().err
    )
    assert mps.read_grid("out.nc").values[0, 1, [1, 3]].tolist() == [1, 0]


@pytest.mark.parametrize("name", ["mask.gslib", "lease.csv"])
def test_the_weights_share_out_only_the_nodes_to_fill(settled, name):
    geometry = mps.Geometry((20, 10))
    samples = mps.Samples([[2, 5], [8, 5]], [0.5, 1.5])
    explorer = settled(mpsviz.DataExplorer(samples, geometry=geometry))
    mask = mps.inside([[0, 0], [10, 0], [10, 10], [0, 10]], geometry)
    mps.write_grid("mask.gslib", mask)
    Path("lease.csv").write_text("x,y\n0,0\n10,0\n10,10\n0,10\n0,0\n")
    add(explorer, name, Path(name).read_bytes())

    weights = pd.read_csv(io.BytesIO(downloaded(explorer, "With declustering"))).declustering_weight
    np.testing.assert_allclose(weights, mps.Declustering().run(samples, geometry, mask).weights)
    np.testing.assert_allclose(weights, 1, atol=0.02)
    exec(explorer.script(), names := {})
    np.testing.assert_allclose(names["weights"].weights, weights)
