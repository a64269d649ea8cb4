"""Masks from surfaces and outlines, and stratigraphic coordinates."""

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps

GRID = mps.Geometry((12, 9, 20), (500_005, 4_000_005, 101), (10, 10, 2))
TURNED = mps.Geometry(GRID.size, GRID.origin, GRID.spacing, azimuth=30)
MAP = mps.Geometry((60, 70), (499_902.5, 3_999_852.5), (5, 5))


def ground(places):
    return 120.03 + 0.1 * (places[:, 0] - 500_000) - 0.05 * (places[:, 1] - 4_000_000)


def nodes_of(geometry):
    return geometry.coordinates_of(np.arange(geometry.nodes))


def raster(rise=0.0):
    return mps.Grid(ground(nodes_of(MAP)).reshape(MAP.shape) + rise, MAP, categorical=False)


def scattered():
    places = nodes_of(MAP)[[0, 59, -60, -1, 1000, 2222]]
    return np.column_stack([places[:, :2], ground(places)])


FORMS = {
    "raster": raster,
    "array": scattered,
    "values": lambda: mps.Samples(scattered()[:, :2], scattered()[:, 2]),
    "heights in z": lambda: mps.Samples(scattered(), np.full(6, 250.0)),
    "table": lambda: pd.DataFrame(scattered(), columns=["east", "north", "z"]),
    "collars": lambda: mps.read_drillholes(
        pd.DataFrame(scattered(), columns=list("xyz")).assign(hole=list("ABCDEF"), dip=90, azimuth=0),
        intervals=pd.DataFrame({"hole": list("ABCDEF"), "from": 0, "to": 5, "grade": 1.5}),
        dip="down",
    ),
}


@pytest.mark.parametrize("geometry", [GRID, TURNED])
@pytest.mark.parametrize("form", FORMS)
def test_below_a_plane_in_every_form(form, geometry):
    places = nodes_of(geometry)
    np.testing.assert_array_equal(
        mps.below(FORMS[form](), geometry).values.ravel(), places[:, 2] <= ground(places)
    )


def test_between_horizons_on_a_volume_and_on_sections():
    places = nodes_of(GRID)
    expected = (places[:, 2] <= ground(places)) & (places[:, 2] >= ground(places) - 9)
    np.testing.assert_array_equal(mps.between(raster(-9), scattered(), GRID).values.ravel(), expected)
    bare = ground(places[:108]).reshape(9, 12)
    np.testing.assert_array_equal(mps.between(bare - 9, bare, GRID).values.ravel(), expected)
    for size, top in ((4, 6), [2, 3, 4, 5]), ((4, 6), [[0.5, 2], [3.5, 5]]), ((4, 1, 6), [2, 3, 4, 5]):
        assert mps.between(1, top, mps.Geometry(size)).values.reshape(6, 4).sum(axis=0).tolist() == [
            1,
            2,
            3,
            4,
        ]


def test_a_surface_that_is_wrong_or_elsewhere_is_refused_and_a_gap_is_reported():
    elsewhere = mps.Grid(raster().values, mps.Geometry(MAP.size, (9002.5, 2.5), (5, 5)))
    for make, message in [
        (
            lambda: mps.between(121, raster(), GRID),
            r"horizons cross: at \(500005, 4000005\) the base is at 121 and the top at 120.28",
        ),
        (lambda: mps.below(elsewhere, GRID), "x 500000 to 500120.* x 9000 to 9300"),
        (lambda: mps.below(scattered() - [9000, 0, 0], GRID), "far from x 500005 to 500115"),
        (
            lambda: mps.below(-scattered() * [-1, -1, 1], GRID),
            "No node is left below.* depths in place of elevations",
        ),
        (lambda: mps.below(np.ones((5, 5)), GRID), r"needs \(9, 12\)"),
        (lambda: mps.inside([[0, 0], [9, 0], [0, 9]], GRID), "outline holds no node. It spans x 0 to 9"),
        (lambda: mps.inside({"type": "Point", "coordinates": [1, 2]}, GRID), "holds a 'Point'"),
    ]:
        with pytest.raises(mps.InputError, match=message):
            make()
    with pytest.warns(mps.InputWarning, match="54 of the grid's 108 columns have no height"):
        assert not mps.below(mps.crop_grid(raster(), x=(0, 32)), GRID).values[..., 6:].any()


@pytest.mark.parametrize("geometry", [GRID, TURNED])
def test_inside_an_outline_with_a_hole_and_in_several(geometry):
    def box(west, south, east, north):
        return np.add([[west, south], [east, south], [east, north], [west, north]], [500_000, 4_000_000])

    def holds(corners):
        places = nodes_of(geometry)[:, :2]
        return ((places > corners[0]) & (places < corners[2])).all(axis=1)

    outer, hole, other = box(11, 1, 72, 62), box(31, 21, 52, 42), box(81, 1, 112, 22)
    feature = {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [outer.tolist(), hole.tolist()]},
    }
    np.testing.assert_array_equal(mps.inside(feature, geometry).values.ravel(), holds(outer) & ~holds(hole))
    for both in [outer, other], mps.Samples(np.vstack([outer, other]), np.repeat([7, 3], 4)):
        np.testing.assert_array_equal(mps.inside(both, geometry).values.ravel(), holds(outer) | holds(other))


@pytest.mark.parametrize("style", ["proportional", "top", "base"])
def test_flattening_and_restoring_agree(style):
    layers, places = mps.Layering(103, raster(), 12, style), nodes_of(GRID)
    inside = mps.between(103, raster(), GRID).values.ravel() == 1
    with pytest.warns(mps.InputWarning, match=f"{np.sum(~inside):,} of 2,160 samples are not between"):
        flat = layers.flatten(mps.Samples(places, np.arange(GRID.nodes)))
    z, top = places[inside, 2], ground(places[inside])
    expected = {
        "proportional": 12 * (z - 103) / (top - 103),
        "base": (z - 103) / (layers.thickness or 1),
        "top": 12 - (top - z) / (layers.thickness or 1),
    }[style]
    np.testing.assert_allclose(flat.coordinates[:, 2], expected, atol=1e-6)
    numbers = mps.Grid(np.indices((12, 9, 12))[0], layers.flat_geometry(GRID))
    restored = layers.restore(numbers, GRID).values.ravel()
    np.testing.assert_array_equal(restored[inside], np.floor(flat.coordinates[:, 2]))
    assert np.isnan(restored[~inside]).all()


FOLD = np.rint(22 + 8 * np.sin(np.arange(60) / 9)) + 0.0


@pytest.mark.parametrize("size", [(60, 50), (60, 6, 50)])
@pytest.mark.parametrize("way", ["by hand", "object", "style"])
def test_beds_follow_their_horizons_and_keep_their_samples(size, way):
    geometry, is_flat = mps.Geometry(size), len(size) == 2
    image = mps.Grid(np.indices((1, 40, 40) if is_flat else (40, 12, 40))[int(is_flat)] // 4 % 2)
    base, top = (FOLD + each if is_flat else np.tile(FOLD + each, (6, 1)) for each in (-12, 12))
    layers, method = (
        mps.Layering(base, top, 24),
        mps.DirectSampling(neighbors=16, threshold=0, realizations=2),
    )
    heights = np.arange(11, 34) + 0.5
    samples = mps.Samples(
        np.column_stack([np.full((23, len(size) - 1), 0.5), heights]), (heights - 10) // 4 % 2
    )
    if way == "by hand":
        made = layers.restore(
            method.run(image, layers.flat_geometry(geometry), layers.flatten(samples)), geometry
        )
    else:
        inputs = (
            {"layering": layers}
            if way == "object"
            else {"base": base, "top": top, "layering": "proportional"}
        )
        made = method.run(image, geometry, samples, **inputs)
    section = made.values.reshape(2, 50, -1, 60)[:, :, 0]
    np.testing.assert_array_equal(section[:, 11:34, 0], [samples.values] * 2)
    assert (
        made.migration.migrated == 23
        and (np.isnan(made.values[0]) == (mps.between(base, top, geometry).values == 0)).all()
    )
    along_beds = section[:, FOLD.astype(int) + np.arange(-10, 10)[:, None], np.arange(60)]
    assert np.mean(np.diff(along_beds) != 0) < 0.5 * np.mean(np.diff(section[:, 19:26]) != 0)


def test_constraints_and_fields_hold_in_the_true_grid_under_a_layering():
    image, places = mps.example("reservoir")[1][0], nodes_of(GRID)
    image, low = (
        mps.Grid(image.values, mps.Geometry(image.geometry.size, spacing=GRID.spacing)),
        places[:, 2] < 110,
    )
    points = places[[108 * 6, 108 * 7 + 100]]
    constraints = [mps.Bounds(allowed={1: ~low.reshape(GRID.shape)}), mps.Connected(points, 1)]
    method = mps.Snesim(template=20, rotation=np.full(GRID.shape, 20.0))
    made = method.run(image, GRID, constraints=constraints, layering=mps.Layering(103, raster(), 9))
    assert not (made.values.ravel()[low] == 1).any() and made.report["connections_made"] == (1,)
