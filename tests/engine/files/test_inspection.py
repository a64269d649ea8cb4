"""What a file is first taken for, and how files with roles become a site."""

import numpy as np
import pytest
import shapely

import mpsengine as mps
from mpsengine.assembly.assemble import assemble
from mpsengine.assembly.inspection import inspect
from mpsengine.assembly.outcomes import ReadGroup
from mpsengine.assembly.reading import groups_of, read_entries
from mpsengine.files.formats import gslib
from mpsengine.files.loading import load
from tests.engine.files.samples_of_formats import GSLIB, MAPS, SAMPLES, gis_bytes, given

TREND = "Auxiliary variable, over the "


@pytest.mark.parametrize(
    ("name", "content", "role"),
    [
        ("channels.gslib", GSLIB, "Training image"),
        ("site_mask.gslib", GSLIB, "Mask"),
        ("a.gslib", GSLIB.replace(b"rock", b"mask"), "Mask"),
        ("ti_with_mask.gslib", GSLIB, "Training image"),
        ("Trend.gslib", GSLIB, TREND + "grid"),
        ("trendTI.gslib", GSLIB, TREND + "image"),
        ("DEM.tif", MAPS["geotiff"], "Topography"),
        ("top_facies.tif", MAPS["geotiff"], "Training image"),
        ("top_reservoir.irap", MAPS["irap"], "Top horizon"),
        ("Base.zmap", MAPS["zmap"], "Base horizon"),
        ("h1.irap", MAPS["irap binary"], "Not used"),
        ("ground.xyz", "0 0 5\n9 0 6\n0 9 7\n", "Samples"),
        ("topo.xyz", "0 0 5\n9 0 6\n0 9 7\n", "Topography"),
        ("a.pol", "0 0 0\n9 0 0\n0 9 0\n0 0 0\n", "Outline"),
        ("a.geojson", gis_bytes(".geojson", [shapely.box(0, 0, 5, 5)], name=["pit"]), "Outline"),
        ("wells.zip", SAMPLES["shapefile"], "Samples"),
        ("a.w", SAMPLES["rms well"], "Samples"),
        ("a.txt", "0 1 1 0 1\n1 1 0 0 1\n", "Training image"),
    ],
    ids=lambda part: part if isinstance(part, str) and "." in part else "",
)
def test_the_first_role_of_a_file(name, content, role):
    (entry,) = inspect(given(content, name))
    assert entry.role == role and not read_entries([entry]).error


def test_a_file_is_parsed_once_however_often_it_is_corrected(monkeypatch):
    parsed = []
    parse = gslib.parse
    monkeypatch.setattr(gslib, "parse", lambda text: parsed.append(text) or parse(text))
    (entry,) = inspect(given(GSLIB))
    assert read_entries([entry]).grids and read_entries([entry]).grids and len(parsed) == 1


def test_roussillon_needs_no_correction(data):
    folder = data.parent / "cases" / "roussillon"
    if not folder.is_dir():
        pytest.skip("There is no folder of cases beside the reference data")
    names = "trueTI", "mask", "trend", "roussillon_observations_600"
    entries = [entry for name in names for entry in inspect(load(folder / f"{name}.gslib"))]
    with pytest.warns(mps.InputWarning, match="Took 'trueTI: trend' as the auxiliary"):
        parts = assemble([ReadGroup(group, read_entries(group)) for group in groups_of(entries)], {})
    assert (parts.error, len(parts.images), len(parts.points)) == ("", 1, 600)
    assert set(parts.inputs.values) == {"mask", "auxiliary"} and np.isfinite(parts.points.values).all()
