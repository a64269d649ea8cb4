"""The flags for samples and surfaces are honoured or refused, and a surface's heights go by their name."""

import argparse
from pathlib import Path

import numpy as np
import pytest
import shapely

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.site.site import Site
from mpsviz.cli.flags import add_candidate_flags
from mpsviz.cli.inputs import add_declared_flags, read_parts
from tests.engine.files.samples_of_formats import gis_layer

GEOMETRY = mps.Geometry((4, 4, 10))
TABLES = {
    "collar.csv": "hole,x,y,z,a,b\nA,1,2,8,101,202\nB,3,1,8,103,201\n",
    "survey.csv": "hole,depth,azimuth,dip\nA,0,0,-90\nB,0,0,-90\n",
    "assay.csv": "hole,from,to,cu\nA,0,2,0.5\nB,0,4,1.5\n",
}
HOLES = "--samples " + " ".join(TABLES)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in TABLES.items():
        Path(name).write_text(text)


def read(flags):
    """Give the parts of a site, and all the notes on reading them."""
    parser = argparse.ArgumentParser()
    add_candidate_flags(parser, required=False)
    add_declared_flags(parser)
    with collected_warnings() as notes:
        parts = read_parts(parser.parse_args(flags.split()), [])
    return parts, " ".join(notes)


def layers_left(parts):
    domain = Site.of(None, GEOMETRY, **parts.inputs.values).place(mps.Grid(np.indices((4, 4, 4))[0] % 2))
    return np.flatnonzero(domain.wanted.reshape(GEOMETRY.shape).all(axis=(1, 2))).tolist()


def write_picks(names, cells, path="picks.csv"):
    rows = [f"{hole},{x},{y},{cells}" for hole, (x, y) in enumerate([(0, 0), (4.5, 0), (0, 4), (3.7, 4.2)])]
    Path(path).write_text("\n".join([f"HoleID,X,Y,{names}", *rows]))


@pytest.mark.parametrize("axes", ["--x a --y b", "--x 4 --y 5 --no-downward"])
def test_drill_tables_take_the_flags_for_coordinates(axes):
    parts, notes = read(f"{HOLES} {axes} --samples-crs EPSG:32633")
    assert parts.points.coordinates.tolist() == [[101, 202, 7], [103, 201, 6]]
    assert parts.points.crs == "EPSG:32633"
    assert "No table has a column" not in notes


def test_beside_a_file_of_points_the_flags_for_coordinates_are_for_that():
    Path("soil.csv").write_text("p,q,r,cu\n5,6,7,0.1\n")
    parts, _ = read(f"{HOLES} soil.csv --x p --y q --z r --downward")
    assert parts.points.coordinates.tolist() == [[1, 2, 7], [3, 1, 6], [5, 6, -7]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{HOLES} --downward", "cannot be stated to count downward"),
        (f"{HOLES} --x a --columns x=b", "x is given as 'a' and as 'b'"),
        (f"{HOLES} --x absent", "no column 'absent'"),
        ("--samples assay.csv", "no table of collars"),
        ("--samples collar.csv survey.csv", "no table of intervals"),
    ],
)
def test_what_drill_tables_refuse(flags, message):
    with pytest.raises(mps.InputError, match=message):
        read(flags)


def test_all_the_parts_of_a_shapefile_may_be_listed():
    gis_layer("bh.shp", shapely.points([[1, 2], [3, 4]]), cu=[0.5, 1.5])
    parts, _ = read("--samples " + " ".join(sorted(map(str, Path().glob("bh.*")))))
    assert parts.points.values.tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Top Elevation,Thickness,Base Elevation", "7,4,3"),
        ("Z,Roof,Floor", "9,7,3"),
        ("Z,Top depth,Top RL,Base depth,Base RL", "9,2,7,6,3"),
    ],
)
def test_each_horizon_takes_its_own_column(names, cells):
    write_picks(names, cells)
    parts, notes = read("--base picks.csv --top picks.csv")
    assert layers_left(parts) == [3, 4, 5, 6]
    assert "as the base, out of" in notes


def test_a_chosen_column_outranks_z():
    write_picks("Z,Seam", "9,3")
    assert layers_left(read("--top picks.csv --top-variable Seam")[0]) == [0, 1, 2]


def test_each_horizon_takes_its_own_map():
    heights = {"Thickness": 4.0, "Top": 7.0, "Base": 3.0}
    maps = [mps.Grid(np.full((4, 4), height), name=name) for name, height in heights.items()]
    mps.write_grid("maps.gslib", maps)
    assert layers_left(read("--base maps.gslib --top maps.gslib")[0]) == [3, 4, 5, 6]
    assert layers_left(read("--top maps.gslib --top-variable Base")[0]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("flag", "names", "message"),
    [
        ("--topography", "Top Elevation,Base Elevation", "could each be the topography"),
        ("--top", "Top A,Top B", "'Top A', 'Top B' could each be the top"),
        ("--top", "Z,Top depth", "may count down from 'Z'"),
    ],
)
def test_heights_that_are_ambiguous(flag, names, message):
    write_picks(names, "7,3")
    with pytest.raises(mps.InputError, match=message):
        read(f"{flag} picks.csv")


@pytest.mark.parametrize(
    ("path", "name", "message"),
    [
        ("picks.csv", "TWT", "'TWT' says that these are seismic travel times"),
        ("picks.csv", "Z (ms)", "travel times"),
        ("top_twt.csv", "Z", "'top_twt' says"),
        ("picks.csv", "Thickness", "is a thickness, not a height"),
    ],
)
def test_a_horizon_in_time_or_a_thickness_is_refused(path, name, message):
    write_picks(name, "1500", path)
    with pytest.raises(mps.InputError, match=message):
        read(f"--top {path}")


def test_a_column_of_depths_outranks_the_name_of_its_file():
    write_picks("Depth", "1500", "from_twt.csv")
    write_picks("Depth", "1500", "picks.csv")
    from_time, plain = (
        read(f"--top {path}")[0].inputs.values["top"] for path in ("from_twt.csv", "picks.csv")
    )
    np.testing.assert_array_equal(from_time.coordinates, plain.coordinates)


def test_a_top_alone_may_be_a_depth():
    def wanted(top, bottom):
        site = Site.of(None, mps.Geometry((4, 4, 10), (0.5, 0.5, bottom + 0.5)), top=top)
        domain = site.place(mps.Grid(np.indices((4, 4, 4))[0] % 2))
        return domain.wanted.sum() // 16, " ".join(domain.warnings)

    layers, notes = wanted(1502, -1510)
    assert layers == 8 and "as depths" in notes
    layers, notes = wanted(2, -10)
    assert layers == 10 and "leaves out no node" in notes


def test_an_outline_in_degrees_asks_for_the_grids_system():
    gis_layer("lease.geojson", [shapely.box(15, 60, 16, 61)], crs="EPSG:4326", name=["pit"])
    with pytest.raises(mps.InputError, match="state the grid's system with crs="):
        layers_left(read("--outline lease.geojson")[0])


def test_a_map_in_time_is_refused():
    mps.write_grid("top_twt.asc", mps.Grid(np.full((4, 4), 1500.5)))
    with pytest.raises(mps.InputError, match="travel times"):
        read("--top top_twt.asc")
