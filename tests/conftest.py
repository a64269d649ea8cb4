import gc
import os
from pathlib import Path

import numpy as np
import pytest

import mpsengine as mps


def pytest_collection_finish():
    """Pages make many small objects, and each collection would walk every imported library."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_saving(monkeypatch):
    """A test must never write to the user's own data folder."""
    monkeypatch.setenv("MPSVIZ_PROJECTS", "off")


@pytest.fixture(scope="session")
def data():
    """The folder of public reference files."""
    folder = os.environ.get("MPSVIZ_DATA")
    if not folder:
        pytest.skip("MPSVIZ_DATA does not name a folder of reference data")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def client():
    """Of a real Dask cluster on loopback, with two worker processes."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def small():
    """Samples, three images and a geometry. The first image is the one sampled."""
    geometry = mps.Geometry((40, 30, 1))
    rows, columns = np.indices((30, 40))
    patterns = {"rows": rows // 3 % 2, "columns": columns // 3 % 2, "checks": (rows // 3 + columns // 3) % 2}
    images = [mps.Grid(values, name=name) for name, values in patterns.items()]
    return images[0].sample(300), images, geometry


@pytest.fixture
def opened_pages(monkeypatch):
    """Stops every page that a test's examples open."""
    from mpsviz.app.page.page import Page

    opened, set_shown = [], Page.set_shown
    monkeypatch.setattr(
        Page, "set_shown", lambda page, is_shown: (opened.append(page), set_shown(page, is_shown))
    )
    yield
    for page in dict.fromkeys(opened):
        page.close(), page.wait()


@pytest.fixture(scope="session")
def roussillon():
    return case_folder("roussillon")


@pytest.fixture(scope="session")
def laterite():
    return case_folder("laterite")


def case_folder(name):
    if not (folder := Path(os.environ.get("MPSVIZ_CASES", "")) / name).is_dir():
        pytest.skip(f"MPSVIZ_CASES does not name a folder that holds {name}")
    return folder.resolve()
