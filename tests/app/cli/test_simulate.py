import sys

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.site.site import Site
from mpsviz.cli.main import main
from tests.engine.simulation.test_simulators import recommended_direct_for, rock


@pytest.fixture(autouse=True)
def folder(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mps.write_samples("wells.csv", small[0].subset(30))
    mps.write_grid("image.gslib", small[1][2])


def simulate(flags):
    return main(["simulate", "--image", "image.gslib", "--output", "out.gslib", *flags.split()])


def written(name="out.gslib"):
    return np.array([grid.values for grid in mps.read_grids(name)])


@pytest.mark.slow
def test_the_files_hold_the_engines_results(small, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    flags = "--samples wells.csv --size 45 35 --bunch 9 --rotation -30 30 --realizations 200 --seed 4"
    assert simulate(f"{flags} --maps maps.gslib --sources sources.gslib") == 0
    method = mps.DirectSampling(bunch=9, rotation=(-30, 30), realizations=200, seed=4)
    expected = method.run(small[1][2], mps.Geometry((45, 35)), small[0].subset(30))
    np.testing.assert_array_equal(written(), expected.values)
    np.testing.assert_array_equal(np.nan_to_num(written("sources.gslib"), nan=-1), expected.source)
    np.testing.assert_array_equal(
        written("maps.gslib")[[2, 4]], [expected.entropy().values, expected.probability(1).values]
    )
    said = capsys.readouterr()
    assert "Wrote 200 realizations of 45×35×1" in said.out and "30 migrated" in said.out
    assert "Simulating [" in said.err


def test_objects_a_mask_a_trend_and_orientations(small):
    geometry = mps.Geometry((20, 10), origin=(100.5, 200.5))
    north, east = np.indices((10, 20))
    grids = {"objects": np.where(north == east, 1, np.nan), "mask": east < 15, "trend": east / 19}
    grids = {name: mps.Grid(values, geometry) for name, values in grids.items()}
    grids["over"] = mps.Grid(np.indices((30, 40))[1] / 39)
    for name, grid in grids.items():
        mps.write_grid(name, grid)
    mps.write_samples("angles.csv", angles := mps.Samples([(102, 203), (118, 208)], [10, 50]))
    assert simulate("--objects objects --mask mask --auxiliary over trend --orientations angles.csv") == 0
    method = mps.DirectSampling(rotation=mps.orientation_field(angles, geometry))
    expected = method.run(
        [small[1][2], grids["over"]], geometry, [grids["objects"], grids["trend"]], grids["mask"]
    )
    np.testing.assert_array_equal(written(), expected.values)
    assert mps.read_grid("out.gslib").geometry == geometry


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--maps image.gslib", "named twice"),
        ("--maps out.gslib", "named twice"),
        ("--output nowhere/out.gslib", "folder is missing"),
        ("--output out.png", "Cannot write this as a .png"),
        ("--size 9000 9000 900", "GB of memory"),
        ("--samples wells.csv --size 9 9 --origin 500 500", "The flags are --origin"),
        ("--variable facies", "use --image-variable"),
        ("--affinity 3 1", "reversed"),
        ("--orientations wells.csv --rotation 5", "Give one of them"),
    ],
)
def test_bad_input_is_refused_before_the_run(flags, message, capsys, tmp_path):
    assert simulate(flags) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out.gslib").exists()


@pytest.mark.parametrize(
    ("flags", "settings", "words"),
    [
        ("", {}, "quilting copies them"),
        ("--shortlist 9", {"shortlist": 9}, "too thin"),
        ("--bunch 8", None, "only direct"),
    ],
)
def test_the_recommended_method_says_why_and_takes_flags(capsys, flags, settings, words):
    mps.write_grid("image.gslib", image := rock((17, 20, 24)))
    assert simulate(f"--method recommended --seed 2 {flags}") == 0
    method = recommended_direct_for(image) if settings is None else mps.recommend(image)
    method.param.update(seed=2, **{"bunch": 8} if settings is None else settings)
    np.testing.assert_array_equal(written(), method.run(image).values)
    assert words in capsys.readouterr().out


def test_the_site_is_placed_once_for_the_advice_and_the_checks_and_once_for_the_run(monkeypatch):
    drafts, draft = [], Site.draft

    def counted_draft(site, *arguments):
        drafts.append(site)
        return draft(site, *arguments)

    monkeypatch.setattr(Site, "draft", counted_draft)
    assert simulate("--samples wells.csv") == 0
    assert 1 <= len(drafts) <= 2


def test_flags_of_both_recommended_forms_are_refused(capsys):
    assert simulate("--method recommended --bunch 9 --patch 10") == 2
    assert "No recommended simulator takes bunch and patch" in capsys.readouterr().err
