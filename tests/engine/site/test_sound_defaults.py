"""With no setting touched, inputs are corrected or refused. None gives a wrong result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage

import mpsengine as mps
from mpsengine.core.errors import InputError
from mpsengine.data.migration import migrate
from tests.engine.simulation.test_simulators import rock

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")

ROWS, COLUMNS = np.indices((48, 48))
STRIPES = mps.Grid(ROWS // 4 % 2, labels={0: "shale", 1: "sand"})


def stripes(spacing, across=ROWS, **place):
    return mps.Grid(across // 4 % 2, mps.Geometry((48, 48), spacing=(spacing, spacing), **place))


def thickness(values, axis=-2):
    """In cells."""
    return 1 / np.mean(np.diff(values, axis=axis) != 0)


def written(tmp_path, name, text):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


class TestUnstatedSettings:
    def test_direct_sampling_is_the_recommended_form_and_has_the_images_bodies(self):
        image = mps.example("river").images[0]
        made, advised = mps.DirectSampling(realizations=4).run(image), mps.recommend(image)
        advised.realizations = 4
        np.testing.assert_array_equal(made.values, advised.run(image).values)
        papers = mps.DirectSampling.as_published(realizations=4).run(image)
        own, ours, theirs = (
            np.mean([ndimage.label(each)[1] for each in stack])
            for stack in ([image.values], made.values, papers.values)
        )
        assert ours < theirs / 2 and abs(ours - own) < abs(theirs - own) / 2

    def test_a_stated_setting_holds_and_the_simulator_stays_as_it_was_given(self):
        method = mps.DirectSampling(neighbors=7, multigrids=1)
        settings = method.run(STRIPES).settings
        assert (settings["neighbors"], settings["multigrids"], settings["bunch"]) == (7, 1, 1)
        assert method.bunch is None and settings["rim"] == "use"

    @pytest.mark.slow
    def test_filtersim_keeps_its_proportions_in_3d(self):
        _, images, geometry = mps.example("reservoir")
        made = mps.Filtersim(realizations=2).run(images[0], geometry)
        for code in images[0].categories:
            assert np.mean(made.values == code) == pytest.approx(np.mean(images[0].values == code), abs=0.05)

    @pytest.mark.parametrize("is_named", [True, False])
    def test_cross_validation_hides_whole_holes(self, is_named):
        image = rock((12, 20, 22))
        wells = image.wells(6)
        samples = wells if is_named else mps.Samples(wells.coordinates, wells.values)
        scores = mps.CrossValidation().run(samples, image, image.geometry, mps.Snesim(realizations=2))
        columns = scores.migration.nodes % (20 * 22)
        assert all(len(set(scores.folds[columns == column])) == 1 for column in columns)
        assert len(set(scores.folds)) == 5

    def test_snesim_draws_from_a_range_of_rotations(self):
        made = mps.Snesim(rotation=(0, 90), realizations=8).run(STRIPES).values
        slants = [thickness(each, -1) / thickness(each, -2) for each in made]
        assert min(slants) < 0.7 and max(slants) > 1.4

    def test_the_servosystem_acts_on_zones(self):
        image = mps.example("river").images[0]
        zones = mps.Zones([image, mps.reorder_axes(image, "yxz")], COLUMNS > 24)
        free, pulled = (
            mps.DirectSampling(servosystem=pull, realizations=8).run(zones).values.mean(axis=(1, 2, 3))
            for pull in (0, 0.95)
        )
        assert np.abs(pulled - image.values.mean()).mean() < np.abs(free - image.values.mean()).mean() / 2


class TestTheGrid:
    FAR = mps.Samples([[5010.5, 7020.5], [5070.5, 7050.5]], [1, 0])

    @pytest.mark.parametrize("kind", [mps.DirectSampling, mps.Quilting, mps.Snesim, mps.IndicatorSimulation])
    def test_by_default_it_holds_the_samples(self, kind):
        made = kind().run(STRIPES, samples=self.FAR)
        assert made.geometry == mps.Geometry((61, 31), (5010.5, 7020.5))
        assert (made.values[0, 0, 0, 0], made.values[0, 0, -1, -1]) == (1, 0)

    def test_one_that_holds_no_sample_is_refused(self):
        with pytest.raises(InputError, match="No sample is on the grid"):
            mps.DirectSampling().run(STRIPES, mps.Geometry((20, 20)), self.FAR)

    def test_soft_data_on_a_part_of_the_image_do_not_cut_it_down(self):
        part = mps.Grid(np.full((6, 8), 0.9), mps.Geometry((8, 6), (4.5, 4.5)), categorical=False)
        assert mps.Snesim().run(STRIPES, soft=part).geometry == STRIPES.geometry

    @pytest.mark.parametrize("spacing", [1, 4])
    def test_bodies_keep_their_true_size_on_other_cells(self, spacing):
        made = mps.DirectSampling().run(stripes(2), mps.Geometry((64, 64), spacing=(spacing, spacing)))
        assert thickness(made.values) * spacing == pytest.approx(8, rel=0.15)

    def test_so_do_those_of_zones(self):
        geometry = mps.Geometry((48, 48), spacing=(4, 4))
        zones = mps.Zones([stripes(2), stripes(4, COLUMNS)], mps.Grid(COLUMNS >= 24, geometry))
        made = mps.DirectSampling().run(zones, geometry).values
        assert thickness(made[..., :20]) == pytest.approx(2, rel=0.2)
        assert thickness(made[..., 28:], -1) == pytest.approx(4, rel=0.25)

    def test_so_do_those_of_sections(self):
        geometry = mps.Geometry((12, 12, 24), spacing=(4, 4, 4))
        made = mps.DirectSampling().run(mps.Sections(xz=stripes(2), yz=stripes(2)), geometry)
        assert thickness(made.values, -3) == pytest.approx(2, rel=0.2)

    def test_zones_from_1_keep_their_images_when_a_mask_hides_the_last(self):
        images = [mps.Grid(ROWS // 4 % 2 + 10 * zone) for zone in range(3)]
        made = mps.DirectSampling().run(mps.Zones(images, COLUMNS // 16 + 1), mask=COLUMNS < 32).values
        assert set(made[..., :16].flat) == {0, 1} and set(made[..., 16:32].flat) == {10, 11}

    def test_too_many_layers_are_refused(self):
        with pytest.raises(InputError, match="layers"):
            mps.DirectSampling().run(
                rock((9, 30, 30)), mps.Geometry((440, 440, 9)), layering=mps.Layering(0, 9, count=10_000)
            )


class TestRockNames:
    TABLE = pd.DataFrame({"x": [0.5, 0.5], "y": [0.5, 5.5], "rock": ["sand", "Shale"]})

    def test_samples_condition_on_the_rock_that_they_name(self):
        assert mps.Snesim().run(STRIPES, samples=self.TABLE).values[0, 0, [0, 5], 0].tolist() == [1, 0]

    def test_so_do_gridded_hard_data(self):
        known = mps.Grid(np.where(ROWS == 0, 0.0, np.nan), categorical=True, labels={0: "Sand"})
        assert (mps.Snesim().run(STRIPES, samples=known).values[0, 0, 0] == 1).all()

    def test_validation_and_the_answers_go_by_names(self):
        image = mps.Grid(ROWS % 8 < 2, labels={0: "shale", 1: "sand"})
        swapped = mps.Grid(1 - image.values, labels={0: "sand", 1: "shale"})
        assert mps.Validation().run(swapped, image).quality.min() == 1
        volumes = mps.volumes([image, swapped])
        assert volumes.share[volumes.category == 1].tolist() == [0.25, 0.25]

    @pytest.mark.parametrize("labels", [None, {0: "clay", 1: "gravel"}])
    def test_names_that_the_image_lacks_are_refused(self, labels):
        with pytest.raises(InputError, match="cannot be matched"):
            mps.Snesim().run(mps.Grid(STRIPES.values, labels=labels), samples=self.TABLE)

    def test_a_generators_stock_names_give_way_to_stated_codes(self):
        veins = mps.Veins(length=30, spacing=10).run(mps.Geometry((48, 48)))
        samples = STRIPES.sample(20)
        made = mps.Snesim().run(veins, samples=samples)
        assert sorted(made.values.flat[made.migration.nodes]) == sorted(samples.values)

    def test_stated_codes_hold_unless_they_are_the_reverse_of_the_images(self):
        image = mps.Grid(ROWS // 4 % 3, labels={0: "shale", 1: "sand", 2: "silt"})
        lumped = mps.match_categories(self.TABLE.assign(rock=["sand", "silt"]), {"sand": 1, "silt": 0})
        assert mps.Snesim().run(image, samples=lumped).migration.values.tolist() == [1, 0]
        with pytest.raises(InputError, match="reverse of the image's"):
            mps.Snesim().run(image, samples=mps.match_categories(self.TABLE, {"sand": 0, "shale": 1}))

    def test_answers_refuse_realizations_with_other_cells(self):
        with pytest.raises(InputError, match="grid"):
            mps.volumes([stripes(2), stripes(4)])


class TestCells:
    def test_a_cell_takes_its_commonest_rock_or_the_mean(self):
        places = [[0.5, 0.5], [0.1, 0.1], [0.9, 0.9]]
        rocks = mps.Snesim().run(STRIPES, samples=mps.Samples(places, [0, 1, 1]))
        grades = mps.Quilting().run(rock(categorical=False), samples=mps.Samples(places, [0, 0, 0.3]))
        assert rocks.values.flat[0] == 1 and grades.values.flat[0] == pytest.approx(0.1)

    @pytest.mark.parametrize("corner", [0, 612_345.6])
    def test_each_sample_on_a_face_gets_a_cell_of_its_own(self, corner):
        places = [[round(corner + 0.2 * at, 1), 0.1] for at in range(100)]
        geometry = mps.Geometry((100, 1), (corner + 0.1, 0.1), (0.2, 0.2))
        assert migrate(mps.Samples(places, range(100)), geometry).values.tolist() == list(range(100))


class TestFrames:
    @pytest.mark.parametrize("depth", ["Depth (ft)", "DEPTH_FT", "Depth\uff08ft\uff09"])
    def test_a_depth_points_down_and_units_are_converted(self, tmp_path, depth):
        path = written(tmp_path, "a.csv", f"X (m),Y (m),{depth},rock\n1,2,10,1\n")
        assert mps.read_samples(path).coordinates.tolist() == [[1, 2, -3.048]]
        assert mps.read_samples(path, downward=False).coordinates.tolist() == [[1, 2, 3.048]]

    def test_so_does_an_axis_of_depth(self):
        coordinates = {"depth": [10, 20], "y": [0, 1], "x": ("x", [0, 1], {"units": "m"})}
        array = xr.DataArray(np.repeat([1, 2], 4).reshape(2, 2, 2), coordinates, ["depth", "y", "x"])
        grid = mps.Grid.from_xarray(array)
        assert grid.geometry.origin[2] == -20 and grid.values[:, 0, 0].tolist() == [2, 1]

    def test_points_move_to_the_grids_reference_system(self):
        geometry = mps.Geometry((9, 9), (499_996, 4_982_946.4), crs=32633)
        on_meridian = mps.Samples([[15, 45]], [1], crs=4326)  # At 500000, 4982950.4.
        assert mps.Snesim().run(STRIPES, geometry, on_meridian).migration.nodes.tolist() == [4 * 9 + 4]

    @pytest.mark.parametrize(
        ("text", "crs"),
        [
            ("X (ft),Y (ft),Depth (m),rock\n986220.95,210985.73,5.5,1", 2263),
            ("Easting,Northing,Depth (ft),rock\n585055,4511055,18,1", 32618),
            ("Easting (ft),Northing (ft),Depth (ft),rock\n1919472,14800049,18,1", None),
        ],
    )
    def test_points_take_the_unit_of_the_grids_system(self, tmp_path, text, crs):
        samples = mps.read_samples(written(tmp_path, "a.csv", text), crs=crs)
        mps.Workspace(mps.join_samples([samples, samples]).subset(1)).save(tmp_path / "saved")
        geometry = mps.Geometry((2, 2, 40), (585_000, 4_511_000, -39.5), (1000, 1000, 1), crs=32618)
        assert migrate(mps.read_workspace(tmp_path / "saved").samples, geometry).nodes.tolist() == [34 * 4]

    def test_an_image_in_feet_keeps_its_true_size_on_a_grid_in_metres(self):
        image = stripes(10, origin=(986_000, 211_000), crs=2263)
        geometry = mps.Geometry((60, 60), (585_000, 4_511_000), (1.524, 1.524), crs=32618)
        assert thickness(mps.DirectSampling().run(image, geometry).values) == pytest.approx(8, rel=0.15)

    @pytest.mark.parametrize("in_z", [True, False])
    def test_a_surface_in_feet_has_its_heights_converted_too(self, in_z):
        plan = np.array([[584_000, 4_510_000], [586_000, 4_510_000], [585_000, 4_513_000]]) / 0.3048
        ground = mps.Samples(np.column_stack([plan, [100] * 3]) if in_z else plan, [100] * 3, unit=0.3048)
        geometry = mps.Geometry((2, 2, 120), (585_000, 4_511_000, 0.5), crs=32618)
        assert mps.below(ground, geometry).values[:, 0, 0].sum() == 30
