"""Wireframes in STL, OBJ and DXF files."""

import io
from pathlib import Path

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.extras import import_extra
from mpsengine.files.limits import reporting_damage
from mpsengine.files.sources import Source, decode_text

MESH_ENDINGS = (".stl", ".obj", ".dxf")


def read_triangles(source: Source) -> np.ndarray:
    """Give the (triangles, 3, 3) corners of all the faces in a file."""
    ending = Path(source.name).suffix.lower()
    if ending not in MESH_ENDINGS:
        raise InputError(f"A wireframe's name must end in one of {', '.join(MESH_ENDINGS)}.")
    with reporting_damage("wireframe"):
        triangles = _dxf_triangles(source) if ending == ".dxf" else _mesh_triangles(source, ending)
    if not len(triangles):
        raise InputError(
            "The wireframe has no faces. Export a solid of triangles; or for points, a CSV table."
        )
    return triangles


def _mesh_triangles(source: Source, ending: str) -> np.ndarray:
    trimesh = import_extra("trimesh", "formats", "An STL or OBJ file")
    data = decode_text(source.data, source.name).encode() if ending == ".obj" else source.data
    mesh = trimesh.load_mesh(io.BytesIO(data), file_type=ending[1:], process=False, skip_materials=True)
    return np.array(mesh.triangles, float)


def _dxf_triangles(source: Source) -> np.ndarray:
    """Mining programs write 3DFACE entities, and CAD programs polyface meshes or MESH entities."""
    recover, render, disassemble = (
        import_extra(f"ezdxf.{module}", "formats", "A DXF file")
        for module in ("recover", "render", "disassemble")
    )
    drawing, _ = recover.read(io.BytesIO(source.data))
    faces = []
    for entity in disassemble.recursive_decompose(drawing.modelspace()):
        kind = entity.dxftype()
        if kind == "3DFACE":
            faces.append(entity.wcs_vertices())
        elif kind == "MESH":
            faces += render.MeshBuilder.from_mesh(entity).tessellation(3)
        elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
            faces += render.MeshBuilder.from_polyface(entity).tessellation(3)
    fans = [
        [face[0].xyz, face[corner - 1].xyz, face[corner].xyz]
        for face in faces
        for corner in range(2, len(face))
    ]
    return np.array(fans, float).reshape(-1, 3, 3)
