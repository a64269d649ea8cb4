"""Files for flow simulators, as their own readers see them."""

import shutil

import flopy
import numpy as np
import pytest
from resdata.grid import Grid as ResGrid

import mpsengine as mps

GEOMETRY = mps.Geometry((8, 6, 20), (1005, 2010, -109.5), (10, 20, 1), azimuth=25)


def base_at(x, y):
    return -104 + 0.03 * (x - 1000) - 0.02 * (y - 2000)


def layering(style="proportional", **options):
    x, y = np.meshgrid([900, 1300], [1900, 2300])
    base, top = (np.column_stack([x.flat, y.flat, (base_at(x, y) + rise).flat]) for rise in (0, 8))
    return mps.Layering(base, top, style=style, **{"count": 4, **options})


def layered(name, scale=1):
    """Each layer of the flat grid has its own value, and so has each column."""
    flat = layering().flat_geometry(GEOMETRY)
    return mps.Grid(scale * (1 + np.arange(flat.nodes).reshape(flat.shape)) / 1000, flat, name)


@pytest.mark.parametrize("first_row", [None, "north"])
def test_corner_points_follow_the_horizons(tmp_path, first_row):
    geometry = mps.Geometry(GEOMETRY.size, GEOMETRY.origin, GEOMETRY.spacing, 25, first_row=first_row)
    porosity = layering().restore(layered("Phi"), geometry)
    path = tmp_path / "model.grdecl"
    mps.write_grdecl(path, porosity, layering())
    grid = ResGrid.load_from_grdecl(str(path))
    assert (grid.nx, grid.ny, grid.nz, grid.get_num_active()) == (8, 6, 4, 192)
    written = np.array(path.read_text().split("\nPORO\n")[1].split()[:-1], float)
    for cell in grid:
        for x, y, depth in cell.corners:
            assert (-depth - base_at(x, y)) / 2 == pytest.approx(3.5 - cell.k, abs=0.501)
        x, y, depth = cell.coordinate
        assert -depth == pytest.approx(base_at(x, y) + 7 - 2 * cell.k, abs=0.01)
        assert written[cell.global_index] == mps.values_at(porosity, [x, y, -depth])[0]


def test_the_properties_of_a_realization_get_their_standard_keywords(tmp_path):
    rock = mps.Grid(np.indices(GEOMETRY.shape)[0] % 2, GEOMETRY, "facies")
    properties = [mps.Properties().run(rock, {0: 0.1, 1: (0.2, 0.3)}, name=name)[0] for name in ("Phi", "Kv")]
    flow = mps.average_blocks(properties[1], (1, 1, 1), flow_along="x")
    mps.write_grdecl(tmp_path / "model.grdecl", [rock, *properties, flow])
    keywords = [line for line in (tmp_path / "model.grdecl").read_text().splitlines() if line.isalpha()]
    assert keywords[-4:] == ["FIPFACIE", "PORO", "PERMZ", "PERMX"]


def test_modflow_cells_lie_in_place_on_a_turned_grid_and_between_the_horizons(tmp_path):
    fields = [layered("K", scale) for scale in (1, 2, 3)]
    mps.write_modflow(tmp_path, fields, layering())
    model = flopy.mf6.MFSimulation.load(sim_ws=tmp_path, verbosity_level=0).get_model()
    x, y, z = model.modelgrid.xyzcellcenters
    np.testing.assert_allclose(z, [base_at(x, y) + rise for rise in (7, 5, 3, 1)], atol=1e-4)
    for layer in range(4):
        places = np.column_stack([x.flat, y.flat, np.full(x.size, 3.5 - layer)])
        for field, written in zip(fields, (model.npf.k, model.npf.k22, model.npf.k33), strict=True):
            np.testing.assert_allclose(written.array[layer].ravel(), mps.values_at(field, places))
    with pytest.raises(mps.InputError, match="not empty"):
        mps.write_modflow(tmp_path, fields[0])


def test_layers_that_a_horizon_cuts_off_let_water_through_and_a_mask_does_not(tmp_path):
    values = np.ones(GEOMETRY.shape)
    values[:, 0, 0] = np.nan
    field = mps.Grid(values, GEOMETRY, categorical=False)
    dis = mps.write_modflow(tmp_path, field, layering("base", count=5, thickness=3)).get_model().dis
    assert dis.idomain.array[:, 0, 0].tolist() == [-1, -1, 1, 1, 1]
    assert dis.idomain.array[:, -1, 0].tolist() == [-1, -1, 0, 0, 0]


@pytest.mark.skipif(not shutil.which("mf6"), reason="MODFLOW 6 is not on PATH")
@pytest.mark.parametrize("axis", "xyz")
def test_modflow_passes_the_flow_that_our_conductivity_says(tmp_path, axis):
    geometry = mps.Geometry((12, 10, 6), spacing=(10, 15, 2), azimuth=40)
    field = mps.Grid(np.random.default_rng(0).lognormal(0, 1.5, geometry.shape), geometry)
    simulation = mps.write_modflow(tmp_path, field)
    model = simulation.get_model()
    along = "zyx".index(axis)
    side = geometry.spacing[2 - along]
    area = np.prod(geometry.spacing) / side
    conductivities = model.npf.k.array
    # Each face is held at its head through half a cell.
    faces = [
        (cell, head, conductivities[cell] * area / (side / 2))
        for cell in np.ndindex(geometry.shape)
        for end, head in ((0, 101), (geometry.shape[along] - 1, 100))
        if cell[along] == end
    ]
    flopy.mf6.ModflowGwfghb(model, stress_period_data=faces)
    simulation.write_simulation(silent=True)
    assert simulation.run_simulation(silent=True)[0]
    flows = model.output.budget().get_data(text="GHB")[0]["q"]
    length = side * geometry.shape[along]
    effective = flows[flows > 0].sum() * length / (area * geometry.nodes / geometry.shape[along])
    assert effective == pytest.approx(mps.conductivity(field, axes=axis).conductivity[0], rel=0.001)
