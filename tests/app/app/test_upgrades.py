"""What a release stored opens with the settings that it had, although the defaults have changed since."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.method import Snapshot, settings_of
from mpsengine.storage.digests import digest
from mpsengine.storage.ensemble_store import EnsembleFolder
from mpsviz.cli.main import main
from tests.app.conftest import bench_of, visit

STORED = Path(__file__).parents[2] / "stored"
ROWS, COLUMNS = np.indices((12, 16))
IMAGE = mps.Grid(ROWS // 2 % 2, name="rows")
PLACES = np.column_stack([COLUMNS.ravel(), ROWS.ravel()])[::5]
SAMPLES = mps.Samples(PLACES + 0.5, PLACES[:, 1] // 2 % 2)
PAPERS = {"neighbors": 30, "threshold": 0.05, "fraction": 0.5, "multigrids": 1, "passes": 0, "rim": "skip"}

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def forbid_runs(monkeypatch):
    monkeypatch.setattr(mps.DirectSampling, "plan", lambda *_: pytest.fail("A stored run was made again."))


@pytest.fixture
def copy_of(tmp_path, monkeypatch):
    """A stored sweep, with no way to make a run."""
    monkeypatch.chdir(tmp_path)
    forbid_runs(monkeypatch)
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


def without_search(settings):
    return {name: value for name, value in settings.items() if name not in ("search", "fit")}


def sweep_direct(method, folder):
    return mps.sweep(method, {"bunch": [1, 9]}, IMAGE, IMAGE.geometry, SAMPLES, folder=folder)


def test_a_sweep_of_format_1_goes_on_with_the_papers_direct_sampling_and_no_other(copy_of):
    folder = copy_of("sweep-1-direct")
    with pytest.raises(mps.InputError, match="form"):
        sweep_direct(mps.DirectSampling(neighbors=8), folder)
    assert sweep_direct(mps.DirectSampling.as_published(neighbors=8), folder).bunch.tolist() == [1, 9]


def test_a_sweep_of_format_2_goes_on(copy_of):
    assert sweep_direct(mps.DirectSampling(neighbors=8), copy_of("sweep-2")).bunch.tolist() == [1, 9]


def test_a_sweep_that_recorded_no_search_refuses_a_stated_one(copy_of):
    with pytest.raises(mps.InputError, match=r"other settings \(search\)"):
        sweep_direct(mps.DirectSampling(neighbors=8, search="first-match"), copy_of("sweep-2"))


def test_a_sweep_goes_on_with_a_simulator_whose_checksum_lacks_the_search(tmp_path, monkeypatch):
    def swept(simulator):
        method = mps.CrossValidation(leave_out="samples")
        return mps.sweep(method, {"folds": [2]}, SAMPLES, IMAGE, IMAGE.geometry, simulator, folder=tmp_path)

    simulator = mps.DirectSampling.as_published(neighbors=8, realizations=2)
    swept(simulator)
    record = json.loads((tmp_path / "sweep.json").read_text())
    assert record["inputs"]["simulator"] == digest(Snapshot.of(simulator))
    record["inputs"]["simulator"] = digest(
        Snapshot(mps.DirectSampling, without_search(settings_of(simulator)))
    )
    (tmp_path / "sweep.json").write_text(json.dumps(record))
    forbid_runs(monkeypatch)

    assert swept(simulator).folds.tolist() == [2]
    simulator.search = "ranked"
    with pytest.raises(mps.InputError, match=r"other inputs \(simulator\)"):
        swept(simulator)


def test_a_sweep_of_format_1_goes_on_with_the_cross_validation_that_it_had(copy_of):
    def swept(method, *simulator):
        return mps.sweep(method, {"folds": [2, 3]}, SAMPLES, IMAGE, IMAGE.geometry, *simulator, folder=folder)

    folder, method = copy_of("sweep-1-cross-validation"), mps.CrossValidation(leave_out="samples")
    first = mps.DirectSampling.as_published(neighbors=60, threshold=0.1, fraction=0.25, realizations=30)
    for changed in (mps.CrossValidation(), first), (method,):
        with pytest.raises(mps.InputError, match="holds a sweep with other"):
            swept(*changed)
    assert swept(method, first).folds.tolist() == [2, 3]


def test_a_commands_sweep_of_format_1_goes_on(copy_of):
    mps.write_grid("image.gslib", IMAGE)
    mps.write_grid("mask.gslib", mps.Grid(COLUMNS < 12))
    flags = "sweep simulate --image image.gslib --mask mask.gslib --vary bunch=1,9 --method direct"
    assert main([*flags.split(), "--as-published", "--folder", str(copy_of("sweep-1-command"))]) == 0


@pytest.mark.parametrize("name", ["workspace-2-pages.mpsviz", "workspace-3.mpsviz"])
def test_the_pages_of_a_workspace_have_the_settings_that_they_had(settled, name):
    bench = bench_of(workspace=mps.read_workspace(STORED / name))
    simulate, compare = visit(bench, "Simulate"), visit(bench, "Compare")
    assert settings_of(simulate.method).items() >= (PAPERS | {"bunch": 9, "form": "published"}).items()
    assert simulate.result.settings.items() >= PAPERS.items()
    filtersim = next(each for each in compare.methods if isinstance(each, mps.Filtersim))
    assert (filtersim.form, filtersim.classes) == ("published", 12)
    assert compare.result.ensembles[compare.methods.index(filtersim)].settings["servosystem"] in (None, 0)
    assert visit(bench, "Select").method.tolerance == 0.1


@pytest.mark.parametrize("version", [2, 3])
def test_a_store_opens_and_goes_on(tmp_path, version):
    shutil.unpack_archive(STORED / f"ensemble-store-{version}.zip", tmp_path / "a.zarr")
    opened = mps.read_ensemble(tmp_path / "a.zarr")
    assert (len(opened), opened.settings["neighbors"], opened.settings["form"]) == (2, 8, "recommended")
    assert all(np.array_equal(each.flat[::5], SAMPLES.values) for each in opened.values)
    more = mps.DirectSampling(neighbors=8, realizations=3).run(
        IMAGE, None, SAMPLES, store=tmp_path / "a.zarr"
    )
    np.testing.assert_array_equal(more.values[:2], opened.values)


@pytest.mark.parametrize("is_bounded", [False, True])
def test_a_store_that_recorded_no_search_goes_on_with_the_one_that_its_site_took(
    is_bounded, tmp_path, monkeypatch
):
    def run(count, store=None, **settings):
        method = mps.DirectSampling.as_published(neighbors=8, realizations=count, **settings)
        inputs = {"allowed": {1: COLUMNS < 12}} if is_bounded else {}
        return method.run(IMAGE, IMAGE.geometry, store=store, **inputs)

    def begun_without_search(path, run, *rest):
        return begun(path, run | {"settings": without_search(run["settings"])}, *rest)

    store, begun = tmp_path / "a.zarr", EnsembleFolder.create
    with monkeypatch.context() as patch:
        patch.setattr(EnsembleFolder, "create", begun_without_search)
        run(1, store)
    assert mps.read_ensemble(store).settings["search"] is None
    with pytest.raises(mps.InputError, match="first-match" if is_bounded else "differs in its settings"):
        run(2, store, search="first-match" if is_bounded else "ranked")
    np.testing.assert_array_equal(run(2, store).values, run(2).values)


def test_a_dataset_that_recorded_no_search_has_settings_that_make_it_again():
    inputs = {"allowed": {1: COLUMNS < 12}}
    ensemble = mps.DirectSampling.as_published(neighbors=8).run(IMAGE, IMAGE.geometry, **inputs)
    dataset = ensemble.to_xarray()
    record = json.loads(dataset.attrs["run"])
    dataset.attrs["run"] = json.dumps(record | {"settings": without_search(record["settings"])})
    settings = mps.Ensemble.from_xarray(dataset).settings
    assert settings == ensemble.settings | {"search": None}
    again = mps.DirectSampling(**settings).run(IMAGE, IMAGE.geometry, **inputs)
    np.testing.assert_array_equal(again.source, ensemble.source)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.mpsviz")), ids=lambda path: path.name)
def test_a_workspace_keeps_all_of_itself_when_it_is_saved_anew(path, tmp_path):
    (opened := mps.read_workspace(path)).save(tmp_path / "again")
    again = mps.read_workspace(tmp_path / "again")
    assert repr(again.pages) == repr(opened.pages) and again.files == opened.files
    if opened.ensemble is not None:
        assert again.ensemble.settings.keys() == opened.ensemble.settings.keys()
        np.testing.assert_array_equal(again.ensemble.values, opened.ensemble.values)
