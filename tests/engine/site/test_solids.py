"""Masks by the distance to the samples, and by a wireframe."""

import ezdxf
import numpy as np
import pytest
import trimesh

import mpsengine as mps
from tests.naive.properties import winding_numbers

CORNER = np.array([419_000.0, 6_780_000.0, 300.0])
GEOMETRY = mps.Geometry((14, 11, 9), CORNER - (4, 12, 4), (2, 2.5, 1), azimuth=-35)
CENTRES = GEOMETRY.coordinates_of(np.arange(GEOMETRY.nodes))


@pytest.mark.parametrize("distance", [4, (6, 3, 1.5)])
def test_a_node_is_near_if_any_sample_with_a_value_is_within_the_ellipsoid(distance):
    points = CORNER + np.random.default_rng(0).uniform(-9, 9, (12, 3))
    values = np.where(np.arange(12) % 3, 1.0, np.nan)
    turn = np.radians(-35)
    axes = np.array([[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    lags = (CENTRES[:, None] - points[values == 1]) @ axes.T / distance
    mask = mps.near_samples(mps.Samples(points, values), GEOMETRY, distance)
    np.testing.assert_array_equal(mask.values.ravel(), (np.linalg.norm(lags, axis=2) <= 1).any(axis=1))


def ring():
    mesh = trimesh.creation.torus(6, 2.5, major_sections=9, minor_sections=6)
    return mesh.apply_transform(trimesh.transformations.euler_matrix(0.4, 0.2, 1)).apply_translation(CORNER)


def write_dxf(path, mesh, entity):
    drawing = ezdxf.new()
    builder = ezdxf.render.MeshBuilder()
    builder.add_mesh(mesh.vertices, mesh.faces.tolist())
    getattr(builder, f"render_{entity}")(drawing.modelspace())
    drawing.saveas(path)


@pytest.mark.parametrize("name", ["shell.STL", "shell.obj", "3dfaces.dxf", "polyface.dxf", "mesh.dxf"])
def test_each_format_gives_the_nodes_that_the_faces_wrap(name, tmp_path):
    mesh, path = ring(), tmp_path / name
    if name.endswith("dxf"):
        write_dxf(path, mesh, path.stem)
    else:
        mesh.export(path, "obj" if name.endswith("obj") else "stl_ascii")
    expected = winding_numbers(mesh.triangles, CENTRES) != 0
    assert 30 < expected.sum() < 300
    np.testing.assert_array_equal(mps.Wireframe(path).mask(GEOMETRY).values.ravel(), expected)


def box(low, high):
    return np.array(trimesh.creation.box(bounds=[[low] * 3, [high] * 3]).triangles)


def test_solids_may_overlap_nest_or_be_hollow_and_edges_may_pass_through_nodes():
    def volume(*solids):
        return mps.Wireframe(np.concatenate(solids)).mask(mps.Geometry((10, 10, 10))).values.sum()

    assert volume(box(0, 4), box(2, 6)) == 64 + 64 - 8
    assert volume(box(0, 6), box(2, 4)) == volume(box(0, 6)[:, ::-1]) == 216
    assert volume(box(0, 6), box(2, 4)[:, ::-1]) == 216 - 8
    assert volume(box(0.5, 4.5)) == 64
    assert volume(box(-5, 50), box(60, 70)) == 1000


def test_a_wireframe_that_is_open_misplaced_or_damaged_is_refused(tmp_path):
    with pytest.raises(mps.InputError, match=r"open along 3 edges, the first at .*Close it"):
        mps.Wireframe(ring().triangles[1:]).mask(GEOMETRY)
    with pytest.raises(mps.InputError, match="holds no node"):
        mps.Wireframe(box(0, 4)).mask(GEOMETRY)
    for name in "shell.stl", "shell.obj", "shell.dxf", "shell.txt":
        (tmp_path / name).write_text("no wireframe")
        with pytest.raises(mps.InputError, match=name):
            mps.Wireframe(tmp_path / name).mask(GEOMETRY)
