"""The grid and the conductivities of a MODFLOW 6 model."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpsengine.answers.conductivity import as_conductivities, conductivities_of_categories
from mpsengine.answers.models import ByCategory, Model
from mpsengine.core.errors import InputError
from mpsengine.core.extras import import_extra
from mpsengine.data.grid import Grid
from mpsengine.data.space.reference_systems import unit_factor, unit_of
from mpsengine.files.sources import FilePath, naming
from mpsengine.handover.layers import flow_cells
from mpsengine.site.statements.layering import Layering

if TYPE_CHECKING:
    from flopy.mf6 import MFSimulation

LENGTH_UNITS = {"meters": 1.0, "feet": 0.3048}
INACTIVE, ACTIVE, PASSED_THROUGH = 0, 1, -1  # MODFLOW's IDOMAIN. Water crosses a cell that has pinched out.


def write_modflow(
    folder: FilePath,
    conductivity: Grid | Sequence[Grid],
    layering: Layering | None = None,
    *,
    values: ByCategory | None = None,
    log: bool = False,
) -> "MFSimulation":
    """Write one realization as a steady, confined MODFLOW 6 model, in its place on the map.

    It has no wells and no boundaries, so add those through flopy before you run it. This needs the extra
    "flow".

    Parameters
    ----------
    folder
        A new or empty folder.
    conductivity
        A grid, or three for x, y and z, in the grid's unit of length for a unit of time.
    layering
        As for `write_grdecl`.
    values, log
        As for `conductivity`, if the grid holds rocks or logarithms.

    Returns
    -------
    flopy.mf6.MFSimulation
        The simulation that was written. Its model is named "model".

    Examples
    --------
    >>> simulation = mps.write_modflow("aquifer", mps.elementary_image("lines"), values=[0.1, 20])
    >>> simulation.get_model().npf.k.array.shape
    (1, 100, 100)
    """
    mf6 = import_extra("flopy.mf6", "flow", "MODFLOW input")
    cells = flow_cells(conductivity, layering)
    if len(cells.grids) not in (1, 3):
        raise InputError(
            f"There are {len(cells.grids)} grids. Give one conductivity, or those along x, y and z."
        )
    fields = []
    for grid in cells.grids:
        model = Model.of(grid)
        field = as_conductivities(grid.values, model.codes, conductivities_of_categories(model, values), log)
        fields.append(field[::-1, ::-1])  # MODFLOW starts at the top, and in the north.
    faces = cells.faces[::-1, ::-1]
    is_active = ~np.isnan(fields).any(axis=0)
    domain = np.where(is_active, ACTIVE, np.where(np.diff(faces, axis=0) == 0, PASSED_THROUGH, INACTIVE))
    along_x, along_y, along_z = (np.where(is_active, field, 1.0) for field in (fields * 3)[:3])

    geometry = cells.grids[0].geometry
    nx, ny, nz = geometry.size
    metres = unit_of(geometry.crs)
    units = (name for name, length in LENGTH_UNITS.items() if metres and unit_factor(metres, length) == 1)
    with naming(folder):
        if Path(folder).exists() and any(Path(folder).iterdir()):
            raise InputError("This folder is not empty, and may hold a model of yours. Name a new one.")
        simulation = mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
        mf6.ModflowTdis(simulation)
        mf6.ModflowIms(
            simulation, complexity="moderate", outer_dvclose=1e-6, inner_dvclose=1e-7, inner_maximum=500
        )
        flow = mf6.ModflowGwf(simulation, modelname="model", save_flows=True)
        mf6.ModflowGwfdis(
            flow,
            length_units=next(units, None),
            xorigin=geometry.corners[0, 0],
            yorigin=geometry.corners[0, 1],
            angrot=-geometry.azimuth,
            nlay=nz,
            nrow=ny,
            ncol=nx,
            delr=geometry.spacing[0],
            delc=geometry.spacing[1],
            top=np.array(faces[0]),
            botm=np.array(faces[1:]),
            idomain=domain,
        )
        mf6.ModflowGwfnpf(flow, icelltype=0, k=along_x, k22=along_y, k33=along_z)
        mf6.ModflowGwfic(flow, strt=float(faces.max()))
        saved = [("HEAD", "ALL"), ("BUDGET", "ALL")]
        mf6.ModflowGwfoc(flow, head_filerecord="model.hds", budget_filerecord="model.cbc", saverecord=saved)
        simulation.write_simulation(silent=True)
    return simulation
