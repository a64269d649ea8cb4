"""A GRDECL file whose corner points follow the horizons."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpsengine.data.ensembles.series import series_of
from mpsengine.data.grid import Grid
from mpsengine.files.formats.grdecl_writing import lines_of
from mpsengine.files.outputs import check_outside_stores
from mpsengine.files.sources import FilePath, naming
from mpsengine.files.streams import write_text
from mpsengine.handover.layers import flow_cells
from mpsengine.site.statements.layering import Layering


def write_grdecl(path: FilePath, grids: Grid | Sequence[Grid], layering: Layering | None = None) -> None:
    """Write one realization for a reservoir simulator, in layers that follow the horizons.

    Parameters
    ----------
    path
        The file to write or replace.
    grids
        The rock and its properties. A name such as porosity, Phi, Kx or Kv gives the standard keyword.
    layering
        Its layers become those of the file. The grids may be at their true heights, or on its
        `flat_geometry`. Without it the file has the grid's own cells, as from `write_grid`.

    Examples
    --------
    >>> porosity = mps.Grid(np.full((8, 4, 5), 0.2), name="porosity")
    >>> mps.write_grdecl("model.grdecl", porosity, mps.Layering(1, 7, count=3))
    >>> mps.read_grid("model.grdecl").geometry.spacing
    (1.0, 1.0, 2.0)
    """
    lines = grdecl_lines(grids, layering)
    with naming(path):
        check_outside_stores(path)
    write_text(path, lines)


def grdecl_lines(grids: Grid | Sequence[Grid], layering: Layering | None) -> Iterator[str]:
    cells = flow_cells(grids, layering)
    series = series_of(cells.grids)
    heights = None if layering is None else _at_corners(cells.faces)
    return lines_of(series, series.geometry.first_row, heights)


def _at_corners(faces: np.ndarray) -> np.ndarray:
    """Take [face, y, x] heights from the columns' centres to their corners. Slopes carry on past the edge."""
    for axis in 1, 2:
        widths = [(1, 1) if other == axis else (0, 0) for other in range(3)]
        padded = np.pad(faces, widths, "reflect", reflect_type="odd")
        faces = (np.delete(padded, 0, axis) + np.delete(padded, -1, axis)) / 2
    return np.maximum.accumulate(faces, axis=0)
