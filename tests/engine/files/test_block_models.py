"""Block models and reservoir grids."""

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from tests.engine.files.samples_of_formats import GRIDS, VALUES, given, lines

ROCK = np.random.default_rng(0).integers(0, 3, (5, 11, 14)).astype(float)
quiet = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def blocks(azimuth=0, values=ROCK):
    geometry = mps.Geometry(values.shape[::-1], (451005, 6802007.5, 302.5), (10, 15, 5), azimuth)
    return geometry, mps.Grid(values, geometry).to_pandas().dropna().round(3)


def read(table, **options):
    return mps.read_grid(given(table.to_csv(index=False)), **options)


@pytest.mark.parametrize(
    "names",
    [
        "XC YC ZC",
        "centroid_x centroid_y centroid_z",
        "XCENTRE YCENTRE ZCENTRE",
        "East North RL",
        "xworld yworld zworld",
    ],
)
def test_centroids_in_any_order(names):
    geometry, table = blocks()
    table = table.set_axis([*names.split(), "ROCK"], axis=1).sample(frac=1, random_state=0)
    with pytest.warns(mps.InputWarning, match="took 'ROCK' out of 'BlockID', 'ROCK'"):
        grid = read(table.reset_index(names="BlockID"))
    assert grid.geometry == geometry and (grid.values == ROCK).all()


@quiet
@pytest.mark.parametrize("azimuth", [0, 0.5, 30, 335.75])
@pytest.mark.parametrize("ore_only", [False, True])
def test_turned_and_ore_only_models(azimuth, ore_only):
    _, y, x = np.indices(ROCK.shape)
    values = np.where(np.abs(x - 1.3 * y) < 1.5 + 99 * (not ore_only), ROCK, np.nan)
    geometry, table = blocks(azimuth, values)
    grid = read(table.sample(frac=1, random_state=0))
    assert grid.geometry == geometry
    np.testing.assert_array_equal(grid.values, values)


def test_rows_in_order_tell_a_quarter_turn():
    geometry, table = blocks(120)
    assert read(table).geometry == geometry


@pytest.mark.parametrize("kind", ["scattered", "whole numbers", "drill holes"])
def test_points_are_not_a_sparse_model(kind):
    random = np.random.default_rng(0)
    places = {
        "scattered": random.uniform(0, 100, (400, 3)),
        "whole numbers": np.unique(random.integers(0, 250, (470, 3)) * [1, 1, 0], axis=0),
        "drill holes": [(*collar, z) for collar in random.integers(0, 90, (12, 2)) for z in range(30)],
    }
    with pytest.raises(mps.InputError, match="holds points"):
        read(pd.DataFrame(places[kind], columns=list("xyz")).assign(rock=1))


def sub_blocked(parts):
    """A third of the parents are split, and their last sub-block alone is rock 9."""
    rows = []
    for at, (x, y, z, value) in enumerate(blocks()[1].to_numpy()):
        split = np.array(parts if at % 3 == 0 else (1, 1, 1))
        sides = np.divide((10, 15, 5), split)
        for cell in np.ndindex(*split):
            is_last = at % 3 == 0 and (cell == split - 1).all()
            rows.append([*((x, y, z) + (cell - (split - 1) / 2) * sides), *sides, 9 if is_last else value])
    return pd.DataFrame(rows, columns=["XC", "YC", "ZC", "XINC", "YINC", "ZINC", "ROCK"]).round(4)


@pytest.mark.parametrize("parts", [(2, 2, 2), (1, 1, 4), (3, 3, 1), (5, 5, 5)])
def test_sub_blocks_are_regularised_or_refused_by_name(parts):
    table = sub_blocked(parts)
    with pytest.warns(mps.InputWarning, match="sub-blocks into parent blocks of 10×15×5"):
        grid = read(table)
    assert grid.geometry == blocks()[0] and (grid.values == ROCK).all()
    for names in ["XC", "YC", "ZC"], ["x", "y", "z"]:
        with pytest.raises(mps.InputError, match="sub-blocks"):
            read(table.drop(columns=["XINC", "YINC", "ZINC"]).set_axis([*names, "ROCK"], axis=1))


def test_stated_block_sizes_fill_in_what_centroids_cannot_show():
    with pytest.warns(mps.InputWarning, match="6 of 9 nodes have no row"):
        grid = mps.read_grid(
            given("XC,YC,ZC,DX,DY,DZ,AU\n5,5,2,10,10,4,1.5\n25,25,2,10,10,4,2.5\n5,25,2,10,10,4,1\n")
        )
    assert grid.geometry == mps.Geometry((3, 3), (5, 5, 2), (10, 10, 4))


@pytest.mark.parametrize(
    "header",
    [
        "EAST,NORTH,RL,_EAST,_NORTH,_RL,Zinc",
        "X,Y,Z,size(X),size(Y),size(Z),Zinc",
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,Zinc\nVariable descriptions:,,,,,,zinc\n"
        "Variable types:,,,,,,float",
    ],
)
def test_the_headers_of_micromine_surpac_and_vulcan(header):
    geometry, table = blocks()
    rows = table.assign(a=10, b=15, c=5)[[*"xyzabc", "value"]].to_csv(index=False, header=False)
    (grid,) = mps.read_grids(given(f"{header}\n{rows}"))
    assert grid.geometry == geometry and (grid.values == ROCK).all()


def test_draped_layers_with_no_indices_are_counted_up_each_column():
    _, table = blocks()
    with pytest.warns(mps.InputWarning, match="follow layers"):
        assert (read(table.assign(z=table["z"] + (table["x"] % 70) / 20)).values == ROCK).all()


def indexed(azimuth=0):
    geometry, table = blocks(azimuth)
    k, j, i = np.indices(ROCK.shape).reshape(3, -1)
    return geometry, table.assign(I=i + 1, J=11 - j, K=5 - k)


@pytest.mark.parametrize("azimuth", [0, 30, 200])
def test_coordinates_say_which_way_indices_count(azimuth):
    geometry, table = indexed(azimuth)
    (grid,) = mps.read_grids(given(table.to_csv(index=False)))
    assert grid.geometry == geometry and (grid.values == ROCK).all()


def test_indices_alone_count_upward_except_in_petrel():
    with pytest.warns(mps.InputWarning, match="k to count upward"):
        grid = read(indexed()[1][["I", "J", "K", "value"]])
    assert (grid.values == ROCK[::-1, ::-1]).all() and grid.geometry == mps.Geometry((14, 11, 5))
    assert (mps.read_grid(given(GRIDS["petrel"]), "rock").values == VALUES).all()


def test_layers_that_follow_a_structure_are_flattened_with_a_warning():
    geometry, table = indexed()
    with pytest.warns(mps.InputWarning, match="follow layers or faults.*10×15×5"):
        grid = read(table.assign(z=table["z"] + 8 * np.sin(table["I"] / 3)))
    assert (grid.values == ROCK).all() and grid.geometry.origin[:2] == geometry.origin[:2]


@pytest.mark.parametrize("more", [{"K": 2}, {"i": 0.5, "j": 2}, {"DX": -0.2, "DY": 0.1, "DZ": 0.3}])
def test_measurements_that_are_named_like_indices_or_sizes_stay(more):
    grids = mps.read_grids(given(blocks()[1].assign(**more).to_csv(index=False)))
    assert [grid.name for grid in grids] == [f"given: {name}" for name in ("value", *more)]


@pytest.mark.parametrize("columns", ["x y value", "x y z value"])
def test_rows_with_no_header(columns):
    geometry, table = blocks(values=ROCK if "z" in columns else ROCK[:1])
    with pytest.warns(mps.InputWarning, match="no names"):
        (grid,) = mps.read_grids(given(table[columns.split()].to_csv(sep="\t", header=False, index=False)))
    assert grid.geometry.size == geometry.size and (grid.values.ravel() == table["value"]).all()


def test_the_z_of_an_xyz_map_is_its_variable():
    grid = mps.read_grid(given("X Y Z\n0 0 7.5\n1 0 8\n0 1 9\n1 1 3\n"))
    assert grid.values.tolist() == [[[7.5, 8], [9, 3]]]


class TestGrdecl:
    def test_repeats_comments_inactive_cells_and_layers_from_the_top(self):
        text = (
            "NOECHO\nMAPUNITS -- Generated : Petrel\n  METRES /\nDIMENS\n 2 2 2 / a note, with a /\n"
            "FAULTS\n F1 1 1 1 1 1 2 X /\n/\nACTNUM\n0 7*1 /\n"
            "poro -- a fraction\n4*0.25 2* 1.5E-1 .5\n/\nECHO\n"
        )
        (grid,) = mps.read_grids(given(text))
        np.testing.assert_array_equal(
            grid.values.ravel(), [np.nan, np.nan, 0.15, 0.5, np.nan, 0.25, 0.25, 0.25]
        )

    def test_a_bare_property_needs_its_size(self):
        bare = given(f"FACIES\n{lines(VALUES[::-1])}/\n")
        with pytest.raises(mps.InputError, match=r"24 values a property.*pass size="):
            mps.read_grid(bare)
        with pytest.warns(mps.InputWarning, match="which way j runs.*first_row='north'"):
            assert (mps.read_grid(bare, size=(4, 3, 2)).values == VALUES).all()
        assert (mps.read_grid(bare, size=(4, 3, 2), first_row="north").values == VALUES[:, ::-1]).all()

    def test_cell_sizes_tops_and_map_axes(self):
        text = "DIMENS\n4 3 2 /\nMAPAXES\n101 200 100 200 100 199 /\n"
        text += "DXV\n4*10 /\nDY\n24*20 /\nDZ\n24*2 /\nTOPS\n12*1500 /\n"
        grid = mps.read_grid(given(f"{text}ROCK\n{lines(VALUES[::-1])}/"))
        assert grid.geometry == mps.Geometry((4, 3, 2), (110, 195, -1503), (10, 20, 2), azimuth=90)
        assert (grid.values == VALUES).all()

    def test_a_whole_deck_whose_grid_is_on_the_map_already(self):
        text = "RUNSPEC\nTITLE\n Case 1\nDIMENS\n2 2 1 /\nGRID\n"
        text += "MAPAXES\n9 10 9 9 10 9 /\nGRIDUNIT\n'METRES' 'MAP' /\n"
        with pytest.warns(mps.InputWarning, match="Passed over 'SWOF'"):
            grid = mps.read_grid(given(text + "DX\n4*2 /\nPORO\n4*1 /\nPROPS\nSWOF\n16*1 /\n"))
        assert grid.geometry.origin == (1, 0.5, -0.5)

    def test_corner_points_that_another_library_wrote(self, tmp_path):
        from cwrap import open as c_open
        from resdata.grid import GridGenerator

        cells = GridGenerator.create_grid((4, 3, 2), (10, 20, 2), offset=0)
        with c_open(str(path := tmp_path / "a"), "w") as stream:
            cells.save_grdecl(stream)
        grid = mps.read_grid(given(path.read_text() + f"ROCK\n{lines(np.arange(24))}/"))
        table = grid.to_pandas().sort_values("value")
        places = [cells.get_xyz(global_index=at) for at in range(24)]
        np.testing.assert_allclose(table[["x", "y", "z"]] * [1, 1, -1], places)

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("SPECGRID\n2 2 5 /\nPORO\n19*1 /", "PORO needs 20 values, but it has 19"),
            ("SPECGRID\n2 2 1 /\nPORO\n3*1 /", "PORO needs 4 values, but it has 3"),
            ("SPECGRID\n2 2 1 /\nPORO\n999999999999*1 /", "it has 999,999,999,999"),
            ("SPECGRID\n2 2 1 /\nPORO\n1 1 1", "no closing slash"),
            ("SPECGRID\n2 2 1 /\nPORO\n1 1 1*2*3 /", "repeat"),
            ("SPECGRID\n9000 9000 90 /\nPORO\n7290000000*1 /", "over the limit"),
            ("SPECGRID\n2 2 1 /\nPORO\n4*1 /\nMULTIPLY\n'PORO' 2 /\n/", "with MULTIPLY"),
        ],
        ids=range(7),
    )
    def test_what_would_be_misread_is_refused(self, text, message):
        with pytest.raises(mps.InputError, match=message):
            mps.read_grid(given(text))

    def test_an_upload_includes_no_file_from_the_disk(self, tmp_path):
        (other := tmp_path / "more.inc").write_text("PERMX\n4*9 /")
        with pytest.warns(mps.InputWarning, match="INCLUDE of .* was not followed"):
            grids = mps.read_grids(given(f"SPECGRID\n2 2 1 /\nINCLUDE\n'{other}' /\nPORO\n4*1 /"))
        assert [grid.values.mean() for grid in grids] == [1]
