import numpy as np
import pandas as pd
import pytest

import mpsengine as mps
from mpsengine.files.sources import Source
from tests.engine.files.samples_of_formats import workbook
from tests.naive import drilling as naive

pytestmark = pytest.mark.filterwarnings("ignore::mpsengine.InputWarning")


def frame(names, *rows):
    return pd.DataFrame(rows, columns=names.split())


COLLARS = frame("HoleID X Y Z", ("A1", 100, 200, 50))
VERTICAL = frame("HoleID At Azm Dip", ("A1", 0, 0, 90))


@pytest.mark.parametrize("seed", range(4))
def test_places_equal_a_walk_in_small_steps(seed):
    random, sign = np.random.default_rng(seed), 1 - 2 * (seed % 2)
    surveys = [(depth, random.uniform(0, 360), random.uniform(20, 89)) for depth in (5 * seed, 40, 90)]
    table = frame(
        "bhid depth azimuth dip", *[(" a1", at, turn, sign * dip) for at, turn, dip in surveys[::-1]]
    )
    intervals = frame("hole from to Cu", *[("A1", top, top + 12, 1) for top in range(0, 120, 12)])
    samples = mps.read_drillholes(COLLARS, table, intervals).composites()
    expected = [
        naive.place_by_walking(surveys, middle) + np.array([100, 200, 50]) for middle in range(6, 120, 12)
    ]
    np.testing.assert_allclose(samples.coordinates, expected, atol=1e-3)


def test_a_quarter_circle_by_hand_and_an_upward_hole():
    surveys = frame("hole at azm dip", ("A1", 0, 90, 90), ("A1", 50 * np.pi, 90, 0))
    intervals = frame("hole from to Cu", ("A1", 0, 100 * np.pi, 1))
    for dip, z in ("down", -50), ("up", 150):
        holes = mps.read_drillholes(COLLARS, surveys, intervals, dip=dip)
        np.testing.assert_allclose(holes.composites().coordinates, [[200, 200, z]])


@pytest.mark.parametrize("seed", range(8))
def test_composites_equal_those_made_a_unit_at_a_time(seed):
    random = np.random.default_rng(seed)
    ends = np.cumsum(random.integers(1, 9, 41)).tolist()
    rocks = np.cumsum(random.random(40) < 0.3) % 3
    grades = np.where(random.random(40) < 0.15, np.nan, random.random(40))
    rows = [row for row in zip(ends, ends[1:], rocks, grades, strict=False) if random.random() < 0.9]
    scaled = frame(
        "hole from to rock Cu", *[("A1", top * 0.1, bottom * 0.1, *rest) for top, bottom, *rest in rows]
    )
    length, shortest = int(random.integers(2, 11)), random.choice([0, 0.5, 1])
    samples = mps.read_drillholes(COLLARS, VERTICAL, scaled).composites("cu", length / 10, shortest=shortest)
    np.testing.assert_allclose(
        np.column_stack([(50 - samples.coordinates[:, 2]) * 10, samples.values]),
        naive.composites(rows, length, shortest),
    )


def test_rock_types_and_assays_in_one_workbook():
    sheets = {
        "Assay": [["Hole", "From (m)", "To (m)", "Cu"], ["a1", 0, 4, 1], ["A1", 4, 10, 4]],
        "Collar": [["Hole", "Easting", "Northing", "RL", "Depth"], ["A1", 1, 2, 0, 10]],
        "Lith": [["Hole", "From", "To", "Lith"], ["A1", 0, 6, "Sand"], ["A1", 6, 10, "clay"]],
    }
    holes = mps.read_drillholes(Source("holes.xlsx", workbook(sheets)))
    assert holes.problems.problem.tolist() == ["no survey"]
    assert holes.composites("Cu", 6).values.tolist() == [2, 4]
    assert holes.composites("Cu", 10, within=False).values.tolist() == [2.8]
    assert holes.composites(length=10, within=False).to_pandas().to_numpy().tolist() == [
        [1, 2, -5, 1, "Sand", "A1"]
    ]
    with pytest.warns(mps.InputWarning, match="Left out 1 composites shorter than 4.8, which are 40.0%"):
        holes.composites("Cu", 6, shortest=0.8)


def test_every_problem_is_reported():
    collars = frame("hole x y z enddepth", ("A1", 0, 0, 0, 9), ("idle", 1, 1, 0, 9), ("lost", None, 1, 0, 9))
    rows = (
        ("A1", 0, 3, 1),
        ("A1", 2, 5, 2),
        ("A1", 3, 4, 9),
        ("A1", 7, 10, 3),
        ("A1", 8, 8, 4),
        ("B2", 0, 1, 5),
    )
    with pytest.warns(mps.InputWarning) as said:
        holes = mps.read_drillholes(collars, VERTICAL, frame("hole from to Cu", *rows), dip="down")
    assert holes.to_pandas()[["from", "to", "Cu"]].to_numpy().tolist() == [[0, 3, 1], [3, 5, 2], [7, 10, 3]]
    assert set(map(tuple, holes.problems.fillna(-1).to_numpy()[:, :4])) == {
        ("A1", "overlap", 2, 3),
        ("A1", "overlap", 3, 4),
        ("A1", "gap", 5, 7),
        ("A1", "interval beyond the hole's end", 7, 10),
        ("A1", "interval with no length", 8, 8),
        ("B2", "no collar", -1, -1),
        ("idle", "no survey", -1, -1),
        ("idle", "no intervals", -1, -1),
        ("lost", "collar without coordinates", -1, -1),
    }
    assert len(said) == holes.problems.problem.nunique() and "9 problems" in holes._repr_html_()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"collars": frame("hole x y z", ("A1", 0, 0, 0), ("a1", 5, 0, 0))}, "two collars"),
        ({"collars": frame("hole x y z", ("Z9", 0, 0, 0))}, "No interval has both"),
        ({"collars": frame("hole x y depth", ("A1", 0, 0, 0))}, "column for 'z'"),
        ({"surveys": frame("hole at azm dip", ("A1", 0, 0, 120))}, "from the horizontal"),
        ({"surveys": frame("hole at azm dip", ("A1", 0, 0, 60), ("A1", 9, 0, -60))}, "Pass dip='down'"),
        ({"surveys": frame("hole at azm dip", ("A1", 0, 0, 0), ("A1", 9, 180, 0))}, "turns right round"),
        ({"intervals": frame("hole de a Cu", ("A1", 0, 1, 1))}, "column for 'from'.*columns="),
        ({"columns": {"start": "de"}}, "any of hole"),
    ],
)
def test_bad_tables_are_named(change, message):
    tables = {"collars": COLLARS, "surveys": VERTICAL, "intervals": frame("hole from to Cu", ("A1", 0, 1, 1))}
    with pytest.raises(mps.InputError, match=message):
        mps.read_drillholes(**tables | change)


def test_columns_can_be_named():
    intervals = frame("furo de a Cu", ("A1", 0, 2, 1))
    holes = mps.read_drillholes(COLLARS, None, intervals, columns={"hole": "furo", "from": "de", "to": "a"})
    assert holes.composites().coordinates.tolist() == [[100, 200, 49]]
