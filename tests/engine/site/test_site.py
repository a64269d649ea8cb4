"""The laws of a `Site`, and of the keys by content that caches and staleness rest on."""

from collections import OrderedDict
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.core.labels import AlphabeticLabels, AssignedLabels, StatedLabels
from mpsengine.data.content import content_key, is_same
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.suiting import refusal_of
from mpsengine.site.catalogue import INPUTS, KINDS_OF_KNOWLEDGE
from mpsengine.site.knowledge.knowledge import Knowledge
from mpsengine.site.site import Site

GRID = mps.Geometry((5, 3, 4))
Z, Y, X = np.indices(GRID.shape)
LABELS = {0: "shale", 1: "sand"}
ROCK = mps.Grid(np.indices((6, 7, 8))[1] // 2 % 2, name="Beds", labels=LABELS)
GRADE = mps.Grid(np.indices((6, 7, 8))[1] * 1.5, categorical=False)
OVER_IMAGE = np.indices((6, 7, 8))[2] / 7
TETRAHEDRON = 7 * np.eye(4, 3, -1)[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]


def samples(**changes):
    arguments = {"coordinates": [[0.5, 0.5, 0.5], [3.5, 1.5, 2.5]], "values": [0, 1], "labels": LABELS}
    return mps.Samples(**arguments | changes)


def section():
    return mps.Grid(np.indices((8, 8))[0] // 2 % 2)


def inputs():
    """Give a value for every input. No two calls share an object."""
    return {
        "mask": X < 4,
        "attribute": 2.5 * X,
        "soft": [X / 5],
        "auxiliary": [(OVER_IMAGE.copy(), X / 4)],
        "orientations": 10.0 * X,
        "topography": 1.0 + X[0] // 2,
        "base": 1.0,
        "top": 3.0,
        "outline": [[0, 0], [2, 0], [2, 3], [0, 3]],
        "wireframe": mps.Wireframe(TETRAHEDRON),
        "layering": mps.Layering(0, 4, count=2),
        "zones": X // 3,
        "zone_images": [mps.Grid(1 - ROCK.values, labels=LABELS)],
        "section_xz": section(),
        "section_yz": section(),
        "section_xy": section(),
        "local_proportions": {"sand": X / 5},
        "lower_bound": X / 10,
        "upper_bound": 9 - X / 10,
        "allowed": {1: X > 0},
        "block_means": np.where(X < 2, 0.25, np.nan),
        "connections": samples(values=[1, 1]),
        "constraints": [mps.Bounds(allowed={1: X > 0})],
    }


def table():
    return pd.DataFrame({"x": [0.5, 3.5], "y": [0.5, 1.5], "z": [0.5, 2.5], "rock": [0.0, 1.0]})


def test_these_laws_cover_every_input():
    assert set(inputs()) == {declared.name for declared in INPUTS}


class TestItCannotBeChanged:
    def test_by_assignment(self):
        site = Site.of(samples(), GRID, mask=X < 4)
        for name in "samples", "geometry", "knowledge":
            with pytest.raises(FrozenInstanceError):
                setattr(site, name, None)
        with pytest.raises(FrozenInstanceError):
            site.knowledge[0].given = None

    def test_by_writing_into_its_arrays(self):
        site = Site.of(np.where(X == 0, 1, np.nan), GRID, mask=X < 4, soft=[X / 5])
        for array in site.samples, site.inputs["mask"], site.inputs["soft"][0]:
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0

    def test_by_making_another_from_it(self):
        site = Site.of(samples(), GRID, mask=X < 4)
        others = [site.with_samples(None), site.on(None), site.with_inputs(mask=None, top=3)]
        assert is_same(site, Site.of(samples(), GRID, mask=X < 4))
        assert [other.key for other in others] == [
            Site.of(None, GRID, mask=X < 4).key,
            Site.of(samples(), None, mask=X < 4).key,
            Site.of(samples(), GRID, top=3).key,
        ]

    @pytest.mark.parametrize(
        "site_of",
        [
            pytest.param(lambda array: Site.of(array), id="hard data"),
            pytest.param(lambda array: Site.of([None, array]), id="listed hard data"),
            pytest.param(lambda array: Site.of(mask=array), id="array"),
            pytest.param(lambda array: Site.of(mask=array[:, ::-1]), id="view"),
            pytest.param(lambda array: Site.of(mask=mps.Grid(array)), id="grid"),
            pytest.param(lambda array: Site.of(allowed={1: array}), id="dictionary"),
            pytest.param(lambda array: Site.of(auxiliary=[([array], array)]), id="nested"),
            pytest.param(lambda array: Site.of(constraints=[mps.Bounds(array)]), id="constraint"),
            pytest.param(
                lambda array: Site.of(mask=np.broadcast_to(array[0], GRID.shape)),
                id="read-only view",
            ),
            pytest.param(
                lambda array: Site.of(allowed=OrderedDict({1: array})),
                id="other mapping",
            ),
        ],
    )
    def test_through_an_array_that_the_caller_goes_on_to_change(self, site_of):
        array = X / 5
        site = site_of(array)
        array[...] = 0.5
        assert site.key == site_of(X / 5).key != site_of(array).key

    def test_through_a_list_or_a_dictionary_that_the_caller_goes_on_to_change(self):
        arguments = inputs()
        hard_data = [samples(), None]
        site = Site.of(hard_data, GRID, **arguments)
        hard_data.pop()
        arguments["outline"][0][0] = 1
        arguments["constraints"].clear()
        arguments["allowed"][0] = X > 1
        assert site.key == Site.of([samples(), None], GRID, **inputs()).key

    def test_through_a_dataframe_that_the_caller_goes_on_to_change(self):
        frame = table()
        site = Site.of(frame, orientations=frame, connections=[frame])
        frame.loc[0, "rock"] = 1
        frame["x"] += 1
        assert site.key == Site.of(table(), orientations=table(), connections=[table()]).key

    def test_through_the_inputs_that_it_hands_out(self):
        site = Site.of(soft=[X / 5], orientations=table())
        site.inputs["soft"].append(1 - X / 5)
        frame = site.keywords["orientations"]
        frame.loc[0, "rock"] = 45
        assert site.key == Site.of(soft=[X / 5], orientations=table()).key


class TestItsKey:
    def test_is_equal_for_equal_content(self):
        first = Site.of(samples(), mps.Geometry((5, 3, 4), crs=32633), **inputs())
        reordered = dict(reversed(inputs().items()))
        second = Site.of(samples(), mps.Geometry((5, 3, 4), crs=32633), **reordered)
        assert first.key == second.key and hash(first.key) == hash(second.key)
        assert Site.of(mask=None).key == Site().key

    def test_is_that_of_the_site_that_its_keywords_make(self):
        site = Site.of([samples(), None], GRID, **inputs())
        keywords = site.keywords
        assert Site.of(keywords.pop("samples"), keywords.pop("geometry"), **keywords).key == site.key

    @pytest.mark.parametrize(
        ("first", "second"),
        [
            pytest.param(np.asfortranarray(X / 5), X / 5, id="order in memory"),
            pytest.param(float("nan"), np.float64("nan"), id="NaN"),
            pytest.param(table(), table(), id="tables"),
            pytest.param(
                mps.Grid(X, labels={0: "shale", 1: "sand"}),
                mps.Grid(X, labels={1: "sand", 0: "shale"}),
                id="order of labels",
            ),
            pytest.param(
                np.array([np.nan, 1]),
                np.array([-np.nan, 1]),  # As 0 / 0 gives it.
                id="sign of NaN",
            ),
        ],
    )
    def test_does_not_depend_on_how_content_is_held(self, first, second):
        assert content_key(first) == content_key(second)

    @pytest.mark.parametrize("name", list(inputs()))
    def test_changes_if_any_input_is_left_out(self, name):
        site = Site.of(samples(), GRID, **inputs())
        assert site.with_inputs(**{name: None}).key != site.key

    def test_tells_which_input_a_value_is_given_for(self):
        keys = {Site.of(**{declared.name: X / 5}).key for declared in INPUTS}
        assert len(keys) == len(INPUTS)

    @pytest.mark.parametrize(
        "site_of",
        [
            pytest.param(lambda array: Site.of(array), id="hard data"),
            pytest.param(lambda array: Site.of(mask=mps.Grid(array, categorical=False)), id="grid"),
            pytest.param(lambda array: Site.of(mask=array.tolist()), id="rows"),
            pytest.param(lambda array: Site.of(auxiliary=[(OVER_IMAGE, array)]), id="pair"),
            pytest.param(
                lambda array: Site.of(constraints=[mps.Bounds(allowed={1: array})]), id="constraint"
            ),
            pytest.param(lambda array: Site.of(top=pd.DataFrame(array.reshape(-1, 3))), id="table"),
            pytest.param(
                lambda array: Site.of(top=pd.DataFrame(array.reshape(-1, 3), columns=["x", "z", "z"])),
                id="table with a repeated name",
            ),
        ],
    )
    def test_changes_with_any_one_value_however_slightly(self, site_of):
        keys = {site_of(X / 5).key}
        for node in range(GRID.nodes):
            array = X / 5
            array.flat[node] = np.nextafter(array.flat[node], 1)
            keys.add(site_of(array).key)
        assert len(keys) == 1 + GRID.nodes

    def test_changes_with_any_one_part_of_the_samples(self):
        changes = [
            {},
            {"values": [1, 1]},
            {"values": [np.nan, 1]},
            {"coordinates": [[0.5, 0.5, 0], [3.5, 1.5, 0]]},
            {"coordinates": [[0.5, 0.5], [3.5, 1.5]]},
            {"name": "facies"},
            {"holes": ["A", "B"]},
            {"holes": ["A", "A"]},
            {"crs": 32633},
            {"crs": 32634},
            {"unit": 0.3048},
            {"labels": None},
            {"labels": {0: "shale", 1: "silt"}},
            {"labels": {0: "sand", 1: "shale"}},
            *({"labels": kind(LABELS)} for kind in (AlphabeticLabels, AssignedLabels, StatedLabels)),
        ]
        assert len({Site.of(samples(**change)).key for change in changes}) == len(changes)

    def test_changes_with_any_one_part_of_a_grid(self):
        changes = [
            {},
            {"name": "Zones"},
            {"categorical": False},
            {"geometry": mps.Geometry(GRID.size, origin=(1, 1, 1))},
            {"geometry": mps.Geometry(GRID.size, crs=32633)},
            {"labels": LABELS},
            {"labels": {0: "shale", 1: "silt"}},
            *({"labels": kind(LABELS)} for kind in (AlphabeticLabels, AssignedLabels, StatedLabels)),
        ]
        assert len({Site.of(zones=mps.Grid(X // 3, **change)).key for change in changes}) == len(changes)

    def test_changes_with_any_one_part_of_the_geometry(self):
        changes = [
            {},
            {"size": (5, 4, 3)},
            {"origin": (0, 0, 0)},
            {"spacing": (1, 1, 2)},
            {"azimuth": 30},
            {"crs": 32633},
            {"crs": 32634},
        ]
        keys = {Site.of(None, mps.Geometry(**{"size": GRID.size} | change)).key for change in changes}
        assert len(keys | {Site().key}) == len(changes) + 1

    def test_tells_apart_what_has_the_same_bytes(self):
        zeros = np.zeros((2, 3))
        alike = [
            zeros,
            zeros.T,
            zeros.astype(np.int64),
            np.ma.masked_array(zeros, np.eye(2, 3)),
            {0: zeros},
            {1: zeros},
            mps.Bounds(low=zeros),
            mps.Bounds(high=zeros),
            pd.DataFrame(zeros, columns=["x", "y", "z"]),
            pd.DataFrame(zeros, columns=["x", "y", "depth"]),
        ]
        assert len(set(map(content_key, alike))) == len(alike)

    def test_counts_any_other_object_by_identity(self):
        first = object()
        assert is_same([first], [first]) and not is_same([first], [object()])


class TestPlacing:
    def test_is_remembered_for_each_grid(self):
        site = Site.of(samples(), GRID, mask=X < 4)
        other = mps.Grid(1 - ROCK.values, labels=LABELS)
        first, second = site.place(ROCK), site.place(other)
        assert site.place(ROCK) is first and site.place(other) is second
        assert first.variables[0].image is ROCK and second.variables[0].image is other

    def test_is_not_remembered_for_an_array_which_may_have_changed(self):
        site = Site.of(None, GRID)
        array = ROCK.values.copy()
        site.place(array)
        array[...] = 1 - array
        np.testing.assert_array_equal(site.place(array).variables[0].image.values, array)

    def test_is_not_handed_on_to_another_site(self):
        site = Site.of(None, GRID, mask=X < 4)
        site.place(ROCK)
        np.testing.assert_array_equal(site.with_inputs(mask=X < 2).place(ROCK).wanted, (X < 2).ravel())

    def test_keeps_soft_data_at_each_weight(self):
        site = Site.of(None, GRID, soft=[X / 5])
        as_given, doubled = site.place(ROCK), site.place(ROCK, soft_weight=2)
        np.testing.assert_allclose(as_given.demands.shares[:, 1], X.ravel() / 5, atol=1e-6)
        share = ROCK.values.mean()
        odds = (X / (5 - X)) ** 2 * (1 - share) / share
        np.testing.assert_allclose(doubled.demands.shares[:, 1], (odds / (1 + odds)).ravel(), atol=1e-6)
        assert site.place(ROCK) is as_given and site.place(ROCK, soft_weight=2) is doubled
        assert site.place(ROCK, soft_weight=0).demands.shares is None

    def test_needs_no_simulator(self):
        names = ["mask", "auxiliary", "orientations", "soft", "allowed"]
        site = Site.of(samples(), GRID, **{name: inputs()[name] for name in names})
        domain = site.place(ROCK)
        np.testing.assert_array_equal(domain.wanted, (X < 4).ravel())
        np.testing.assert_array_equal(domain.variables[0].migration.nodes, [0, 3 + 5 * (1 + 3 * 2)])
        np.testing.assert_array_equal(domain.variables[1].migration.values, X.ravel() / 4)
        np.testing.assert_array_equal(domain.orientations, [10 * X, 10 * X])
        np.testing.assert_array_equal(domain.demands.allowed[:, 1], (X > 0).ravel())
        np.testing.assert_allclose(domain.demands.shares[domain.wanted, 1], X[X < 4] / 5, atol=1e-6)

    @pytest.mark.filterwarnings("error")
    def test_keeps_its_warnings_in_the_domain_each_time(self):
        site = Site.of(samples(), GRID, mask=X < 2)
        expected = ("1 of 2 samples are outside the mask. They guide, but are not shown.",)
        assert site.place(ROCK).warnings == expected
        assert site.place(ROCK).warnings == expected


# For each input: the image, the other inputs that it needs, its caption, and its map.
PREVIEWS = {
    "mask": (ROCK, [], "The nodes to fill", X < 4),
    "soft": (ROCK, [], "The share of sand", X / 5),
    "auxiliary": (ROCK, [], "The first auxiliary variable", X / 4),
    "orientations": (ROCK, [], "The rotation, in degrees", 10 * X),
    "topography": (ROCK, [], "The nodes to fill", Z <= X // 2),
    "base": (ROCK, [], "The nodes to fill", Z >= 1),
    "top": (ROCK, [], "The nodes to fill", Z < 3),
    "outline": (ROCK, [], "The nodes to fill", X < 2),
    "wireframe": (ROCK, [], "The nodes to fill", X + Y + Z + 1.5 < 7),
    "zones": (ROCK, ["zone_images"], "Each node's image", X // 3),
    "zone_images": (ROCK, ["zones"], "Each node's image", X // 3),
    "local_proportions": (ROCK, [], "The share of sand", X / 5),
    "lower_bound": (GRADE, [], "The lower bound", X / 10),
    "upper_bound": (GRADE, [], "The upper bound", 9 - X / 10),
    "allowed": (ROCK, [], "The places for sand", X > 0),
    "block_means": (ROCK, [], "The blocks' means", np.where(X < 2, 0.25, np.nan)),
}


def test_each_patch_of_one_mean_is_a_block():
    means = np.select([X == 1, (X == 3) & (Z > 0), (X == 4) & (Y > 0)], [0.25, 0.25, 0.5], np.nan)
    blocks = Site.of(None, GRID, block_means=means).place(ROCK).demands.blocks
    assert [(block.mean, block.nodes.tolist()) for block in blocks] == [
        (mean, np.flatnonzero((x == X) & (means == mean)).tolist())
        for x, mean in [(1, 0.25), (3, 0.25), (4, 0.5)]
    ]


class TestPreviews:
    def test_every_kind_that_has_one_is_tested(self):
        with_preview = {
            kind.input.name for kind in KINDS_OF_KNOWLEDGE if kind.preview is not Knowledge.preview
        }
        assert with_preview == {
            *PREVIEWS,
            "attribute",
        }  # That needs samples, and is among the surveys' tests.

    @pytest.mark.parametrize("name", PREVIEWS)
    def test_each_is_a_map_of_what_was_given(self, name):
        image, companions, caption, expected = PREVIEWS[name]
        site = Site.of(None, GRID, **{keyword: inputs()[keyword] for keyword in [name, *companions]})
        preview = site.previews(image)[name]
        assert (preview.geometry, preview.name) == (GRID, caption)
        np.testing.assert_allclose(preview.values, np.asarray(expected, float), atol=1e-6, strict=True)

    def test_is_blank_where_nothing_is_simulated(self):
        preview = Site.of(None, GRID, mask=Y > 0, orientations=10.0 * X).previews(ROCK)["orientations"]
        np.testing.assert_array_equal(preview.values, np.where(Y > 0, 10 * X, np.nan))

    def test_horizons_show_the_layers_between_them(self):
        previews = Site.of(None, GRID, base=1, top=4, layering="proportional").previews(ROCK)
        assert set(previews) == {"base", "top"}
        for preview in previews.values():
            np.testing.assert_array_equal(preview.values, np.where(Z >= 1, Z - 1, np.nan))

    def test_a_bound_on_categories_shows_where_they_are_allowed(self):
        preview = Site.of(None, GRID, upper_bound=1.0 * (X > 1)).previews(ROCK)["upper_bound"]
        assert preview.name == "The places for sand"
        np.testing.assert_array_equal(preview.values, X > 1)

    @pytest.mark.parametrize(("ends", "middle"), [((0, 20.0 * X), 10 * X), ((-20.0 * X, 0), -10 * X)])
    def test_a_range_of_orientations_shows_its_middle_whichever_end_varies(self, ends, middle):
        preview = Site.of(None, GRID, orientations=ends).previews(ROCK)["orientations"]
        np.testing.assert_array_equal(preview.values, middle)


# What each simulator can use is written out here, and not read from its traits.
EVERY_SIMULATOR = set(SIMULATORS)
WITH_SHARES = {"direct", "quilting", "snesim", "indicator", "truncated", "plurigaussian", "bodies"}
WITH_BOUNDS = WITH_SHARES | {"gaussian"}
WITH_BLOCKS = {"direct", "quilting", "snesim", "indicator", "gaussian"}
WITH_ZONES = {"direct", "quilting", "snesim"}
# For each input: the words for it in a refusal, and the simulators that honour it.
HONOURED_BY = {
    "mask": (None, EVERY_SIMULATOR),
    "attribute": ("the survey attribute", WITH_SHARES | {"filtersim"}),
    "soft": ("the soft probabilities", WITH_SHARES | {"filtersim"}),
    "auxiliary": ("the auxiliary variable", {"direct"}),
    "orientations": ("the orientations", {"direct", "snesim"}),
    "topography": (None, EVERY_SIMULATOR),
    "base": (None, EVERY_SIMULATOR),
    "top": (None, EVERY_SIMULATOR),
    "outline": (None, EVERY_SIMULATOR),
    "wireframe": (None, EVERY_SIMULATOR),
    "layering": (None, EVERY_SIMULATOR),
    "zones": ("the zones", WITH_ZONES),
    "zone_images": ("the image of a further zone", WITH_ZONES),
    "section_xz": ("the section in xz", {"direct"}),
    "section_yz": ("the section in yz", {"direct"}),
    "section_xy": ("the section in xy", {"direct"}),
    "local_proportions": ("the local proportions", WITH_SHARES),
    "lower_bound": ("the lower bound", WITH_BOUNDS),
    "upper_bound": ("the upper bound", WITH_BOUNDS),
    "allowed": ("the allowed places", WITH_BOUNDS),
    "block_means": ("the block means", WITH_BLOCKS),
    "connections": (None, EVERY_SIMULATOR),
    "constraints": ("Bounds", WITH_BOUNDS),
}


def refusals(site, image=ROCK):
    """Give the error of each simulator that cannot run on a site."""
    errors = {name: refusal_of(kind, site, image) for name, kind in SIMULATORS.items()}
    return {name: error for name, error in errors.items() if error is not None}


class TestSimulators:
    @pytest.mark.parametrize("name", list(inputs()))
    def test_each_refuses_exactly_the_inputs_that_it_does_not_honour(self, name):
        words, able = HONOURED_BY[name]
        errors = refusals(Site.of(None, GRID, **{name: inputs()[name]}))
        assert set(errors) == EVERY_SIMULATOR - able
        for simulator, error in errors.items():
            assert str(error).startswith(f"{SIMULATORS[simulator].traits.title} cannot use {words}. Choose ")
            assert error.parameter == name

    @pytest.mark.parametrize(
        ("constraint", "able"),
        [
            (mps.LocalProportions(0.3), WITH_SHARES),
            (mps.BlockMean(X < 2, 0.3), WITH_BLOCKS),
            (mps.Connected(samples(), 1), EVERY_SIMULATOR),
        ],
    )
    def test_each_refuses_a_constraint_by_its_class(self, constraint, able):
        errors = refusals(Site.of(None, GRID, constraints=[constraint]))
        assert set(errors) == EVERY_SIMULATOR - able
        assert all(f"cannot use {type(constraint).__name__}." in str(error) for error in errors.values())

    @pytest.mark.parametrize(
        ("image", "able"),
        [
            (mps.Zones([ROCK, ROCK], X // 3), WITH_ZONES),
            (mps.Sections(xz=section(), yz=section()), {"direct"}),
        ],
    )
    def test_each_refuses_zones_or_sections_in_the_place_of_the_image(self, image, able):
        errors = refusals(Site.of(None, GRID), image)
        assert set(errors) == EVERY_SIMULATOR - able
        assert all(f"cannot use {type(image).__name__}." in str(error) for error in errors.values())

    @pytest.mark.parametrize("simulator", sorted(EVERY_SIMULATOR - {"direct"}))
    def test_a_run_raises_the_refusal_before_any_work(self, simulator):
        with pytest.raises(mps.InputError, match="cannot use the auxiliary variable"):
            SIMULATORS[simulator]().run(ROCK, GRID, auxiliary=inputs()["auxiliary"], progress=pytest.fail)


class TestCandidates:
    # Their names would pair them the other way round.
    IMAGES = (mps.Grid(ROCK.values, name="a: rock"), mps.Grid(ROCK.values, name="b: rock"))
    TRENDS = (
        mps.Grid(OVER_IMAGE, name="b: trend", categorical=False),
        mps.Grid(1 - OVER_IMAGE, name="a: trend", categorical=False),
    )

    @pytest.mark.parametrize("number", [0, 1])
    def test_each_gets_the_trend_at_its_position(self, number):
        site = Site.of(samples(), GRID, mask=X < 4, auxiliary=[(list(self.TRENDS), X / 4)])
        narrowed = site.for_candidate(self.IMAGES, number)
        assert narrowed.key == site.with_inputs(auxiliary=[(self.TRENDS[number], X / 4)]).key
        assert narrowed.place(self.IMAGES[number]).variables[1].image is self.TRENDS[number]

    @pytest.mark.parametrize("number", [0, 1])
    def test_one_trend_serves_them_all(self, number):
        site = Site.of(None, GRID, auxiliary=[(self.TRENDS[0], X / 4)])
        assert site.for_candidate(self.IMAGES, number).key == site.key

    def test_a_site_with_no_trend_or_with_one_for_each_zone_stays_as_it_is(self):
        zones = {"zones": X // 3, "zone_images": [ROCK], "auxiliary": [(list(self.TRENDS), X / 4)]}
        for site in Site.of(samples(), GRID), Site.of(None, GRID, **zones):
            assert site.for_candidate(self.IMAGES, 1) is site
