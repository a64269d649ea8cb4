"""Constraints that cannot hold are refused before the run, and the message names the place."""

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.core.errors import collected_warnings

GRID = mps.Geometry((12, 10), (105, 205), (10, 10))
CELLS = mps.Geometry((30, 30), spacing=(10, 10))
ROCK = mps.Grid(np.indices((30, 30))[0] // 3 % 3, CELLS, labels={0: "shale", 1: "sand", 2: "silt"})
GRADE = mps.Grid(np.indices((30, 30))[0] * 1.5, CELLS, categorical=False)
SAMPLE = mps.Samples([[125, 235]], [2])
HERE, WALL = np.pad([[1.0]], ((3, 6), (2, 9))), np.indices((10, 12))[1] == 6
FAR = mps.Grid(np.full((10, 12), 0.3), mps.Geometry((12, 10), (5105, 205), (10, 10)), categorical=False)
APART = [[105, 205], [215, 295]]

CASES = [
    (
        GRADE,
        mps.Bounds(high=1.0),
        r"sample is beyond its bounds at \(125, 235\): the first is 2, and its upper bound is 1",
    ),
    (GRADE, mps.Bounds(low=SAMPLE.to_pandas().assign(value=3)), "lower bound is 3"),
    (ROCK, mps.Bounds(allowed={"silt": 1 - HERE}), r"\(125, 235\): the first is silt, which is not allowed"),
    (ROCK, mps.Bounds(allowed=[~WALL] * 3), r"No category is allowed at \(165, 205\) and 9 more nodes"),
    (GRADE, mps.Bounds(low=9.0 * WALL, high=5), r"lower bound is above the upper at \(165, 205\)"),
    (
        GRADE,
        mps.Bounds(low=99.0 * WALL),
        r"above all the image's values, which run from 0 to 43.5, at \(165, 205\)",
    ),
    (GRADE, mps.Bounds(allowed=[WALL]), "need categories"),
    (
        GRADE,
        mps.BlockMean(WALL, 200),
        r"block at \(165, 205\).* mean of 200, but the image's values run from 0 to 43.5",
    ),
    (GRADE, mps.BlockMean(HERE, 30), r"block at \(125, 235\).* samples and bounds leave only 2 to 2"),
    (GRADE, mps.BlockMean(0 * HERE, 30), "holds no node"),
    (ROCK, mps.BlockMean(WALL, 0.3), "Give its category"),
    (ROCK, mps.BlockMean(WALL, 0.3, category="lime"), "'lime' names no category"),
    (
        ROCK,
        mps.LocalProportions([0.5, 0.5, 0.3 * WALL]),
        r"do not sum to 1 at \(165, 205\) and 9 more nodes: the first sums to 1.3",
    ),
    (ROCK, mps.LocalProportions({1: 40.0 * WALL}), r"not from 0 to 1 at \(165, 205\).* not percentages"),
    (ROCK, mps.LocalProportions([0.5, 0.5]), "given for 2 categories, but the image has the 3"),
    (ROCK, mps.LocalProportions({1: FAR}), "misses all .* x 5100 to 5220.* x 100 to 220"),
    (ROCK, mps.LocalProportions({1: mps.Samples([[9000, 0]], [0.5])}), "misses the grid"),
    (
        ROCK,
        mps.Connected([[105, 205], [125, 235]], "sand"),
        r"at \(125, 235\) should be sand, but the rock there is silt",
    ),
    (
        ROCK,
        mps.Connected([[105, 205], [925, 235]], 1),
        r"at \(925, 235\) is off the grid: the grid spans x 100 to 220",
    ),
    (ROCK, mps.Connected(APART, 7), "no category 7"),
    (GRADE, mps.Connected(APART, 1), "need categories"),
    (
        ROCK,
        [mps.Connected(APART, 1), mps.Connected(APART, 2)],
        r"\(105, 205\) should be silt, but the rock there is sand",
    ),
    (
        ROCK,
        [mps.Connected(APART, 1), mps.Bounds(allowed={1: ~WALL})],
        r"\(105, 205\) and \(215, 295\) are cut off",
    ),
    (
        ROCK,
        [mps.Connected([[165, 205], APART[0]], 1), mps.Bounds(allowed={1: ~WALL})],
        "sand, but that is not allowed there",
    ),
    (ROCK, ["sand"], "constraints holds a str"),
]


@pytest.mark.parametrize(("image", "constraints", "message"), CASES)
def test_a_contradiction_is_refused_before_the_run(image, constraints, message):
    with pytest.raises(mps.InputError, match=message):
        mps.DirectSampling().run(image, GRID, SAMPLE, constraints=constraints, progress=pytest.fail)


def test_points_that_the_mask_parts_are_refused():
    for points, message in (
        (APART, "cut off from each other by the mask"),
        ([[165, 205], APART[0]], "outside the mask"),
    ):
        with pytest.raises(mps.InputError, match=message):
            mps.Snesim().run(ROCK, GRID, mask=~WALL, constraints=[mps.Connected(points, 1)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (mps.Bounds, "nothing to keep"),
        (lambda: mps.Bounds("floor.tif"), "Read it first"),
        (lambda: mps.BlockMean(WALL, 40, category=1), "it is a share"),
        (lambda: mps.BlockMean(WALL, 4, tolerance=0), "tolerance is 0"),
        (lambda: mps.Connected([[1, 2]], 1), "two or more"),
        (lambda: mps.LocalProportions([]), "empty"),
        (lambda: mps.Zones([ROCK, GRADE], WALL), "one has categories and the other is continuous"),
        (
            lambda: mps.Zones([ROCK, mps.Grid(ROCK.values, labels={1: "lime"})], WALL),
            "Code 1 is 'lime'.* but 'sand'",
        ),
        (lambda: mps.Zones([ROCK] * 3, [WALL, WALL]), "3 images and 2 grids"),
        (lambda: mps.Sections(xz=ROCK), "two or three planes"),
        (lambda: mps.Sections(xz=ROCK, yz=np.ones((3, 3, 3))), "yz section has 3×3×3 nodes"),
        (lambda: mps.DirectSampling().run(mps.Sections(xz=ROCK, yz=ROCK), GRID), "make a volume"),
        (
            lambda: mps.DirectSampling().run(mps.Zones([ROCK] * 2, [WALL, WALL]), GRID),
            r"sum to 1.* at \(105, 205\)",
        ),
        (lambda: mps.DirectSampling().run(mps.Zones([ROCK] * 3, 5.0 * WALL), GRID), r"has 5 at \(165, 205\)"),
        (
            lambda: mps.DirectSampling().run(mps.Zones([ROCK] * 2, np.where(WALL, np.nan, 0)), GRID),
            r"nothing of \(165, 205\)",
        ),
        (lambda: mps.DirectSampling().run(ROCK, GRID, zones=WALL), "Zones need three things"),
        (lambda: mps.DirectSampling(distance="relative").run(ROCK), "needs continuous values"),
        (lambda: mps.DirectSampling(variable_thresholds=(0, 0)).run(ROCK), "so 1 and not 2"),
        (
            lambda: mps.DirectSampling(class_edges=[1, 99], proportions=[0.3, 0.3, 0.4]).run(GRADE),
            "from 99 to inf",
        ),
        (
            lambda: mps.Filtersim().run(GRADE, constraints=[mps.Bounds(0)]),
            "FILTERSIM cannot use Bounds. Choose bodies, direct sampling, Gaussian simulation",
        ),
        (
            lambda: mps.Snesim().run(mps.Sections(xz=ROCK, yz=ROCK)),
            "SNESIM cannot use Sections. Choose direct sampling,",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(make, message):
    with pytest.raises(mps.InputError, match=message):
        make()


def test_a_comparison_refuses_a_simulator_that_cannot_take_a_constraint():
    methods, constraints = (
        [mps.Filtersim(template=(3, 3), classes=4), mps.Snesim(template=8)],
        [mps.Bounds(allowed={1: ~WALL})],
    )
    with pytest.raises(mps.InputError, match="FILTERSIM cannot use Bounds"):
        mps.compare_simulators(methods, ROCK, GRID, constraints=constraints)
    card = mps.compare_simulators([methods[1], mps.DirectSampling()], ROCK, GRID, constraints=constraints)
    assert not any((each.values[..., 6] == 1).any() for each in card.ensembles)


def test_an_outline_whose_corners_are_out_of_order_is_refused():
    corners, geometry = (
        np.array([(5, 5), (70, 10), (60, 55), (10, 40)]) + 5e6,
        mps.Geometry((80, 60), (5e6, 5e6)),
    )
    assert (
        mps.inside(corners, geometry).values.any()
        and mps.inside(corners[[0, 1, 2, 3, 0]], geometry).values.any()
    )
    with pytest.raises(mps.InputError, match=r"crosses itself at \(5000031.6"):
        mps.inside(corners[[0, 2, 1, 3]], geometry)


def test_a_block_far_from_the_local_proportions_is_named():
    block, image = np.pad(np.ones((10, 10)), 10), mps.elementary_image("lines")
    constraints = [mps.LocalProportions({1: 0.15}), mps.BlockMean(block, 0.6, category=1)]
    with collected_warnings() as said:
        mps.Snesim().run(image, mps.Geometry((30, 30)), constraints=constraints)
    assert (
        "(10.5, 10.5) and 99 more nodes has a share of 0.60, where the local proportions ask for 0.15"
        in said[0]
    )
