"""A screening gives the known effects of plain functions, and of the engine's own methods."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import param
import pytest

import mpsengine as mps

RANGES = {"idle": (0, 1), "weak": (0, 1), "strong": (0, 1)}


class Linear(param.Parameterized):
    strong, weak, idle, noise = (param.Number(0) for _ in range(4))
    seed = param.Integer(0)

    def run(self):
        if self.strong > 1.9:
            raise mps.InputError("That is too strong.")
        return 6 * self.strong + 2 * self.weak + self.noise * np.random.default_rng(self.seed).normal()


def test_morris_gives_a_parameter_with_two_values_its_own_effect():
    found = mps.screen(Linear(), {"strong": (0, 0.2), "weak": [0, 0.5]})
    assert found.effect[:2] == pytest.approx([1.2, 1], abs=1e-4)


def test_morris_gives_each_slope_and_zero_for_a_parameter_with_no_effect():
    found = mps.screen(Linear(noise=0.3), RANGES)
    assert found.parameters == ("strong", "weak", "seed", "idle") and 0 < found.seed_effect < 2
    assert found.effect[:2] == pytest.approx([6, 2], abs=1e-4) and found.interaction[:2] == pytest.approx(
        [0, 0], abs=1e-4
    )
    assert found.effect[3] == 0 and found.interval[3].tolist() == [0, 0]
    assert (
        found.verdict == "strong and weak move result surely more than the seed does, in that order; "
        "idle did not move it in these runs."
    )
    assert list(found.table) == ["idle", "weak", "strong", "seed", "result", "seconds"]


def test_sobol_shares_out_the_variance():
    with ThreadPoolExecutor(2) as threads:
        found = mps.screen(Linear(noise=1), RANGES, design="sobol", repeats=256, executor=threads)
    assert found.parameters == ("strong", "seed", "weak", "idle") and found.effect[3] == 0
    exact = np.array([3, 1, 1 / 3]) / (13 / 3)
    assert (
        found.effect[:3] == pytest.approx(exact, abs=0.05)
        and (found.interval[:3, 0] < exact).all()
        and (exact < found.interval[:3, 1]).all()
    )


@pytest.mark.filterwarnings("ignore:fraction acts only if")
def test_a_ranking_is_screened_by_its_leader(small):
    ranges = {
        "tolerance": (0, 0.4),
        "orders": [2, 5, (5, 15)],
        "fraction": (0.001, 1),
        "sample_count": (50, 300),
    }
    found = mps.screen(mps.Selection(), ranges, *small, repeats=4)
    effects = dict(zip(found.parameters, found.effect, strict=True))
    assert found.measure == "relative of rows" and min(effects["fraction"], effects["tolerance"]) > 0


def test_an_answer_can_be_the_measure():
    def sand(ensemble):
        return mps.volumes(ensemble).query("category == 1").share

    image, ranges = (
        mps.example("channels")[1][1],
        {"proportions": [(0.8, 0.2), (0.5, 0.5)], "soft_weight": (0, 2)},
    )
    found = mps.screen(
        mps.Snesim(servosystem=0.95), ranges, image, mps.Geometry((40, 40)), measure=sand, repeats=3
    )
    assert found.parameters == ("proportions", "seed", "soft_weight") and found.measure == "sand"
    assert found.effect == pytest.approx([0.3, 0, 0], abs=0.06)


def test_repeats_with_a_refused_run_are_left_out_and_counted():
    with pytest.warns(mps.InputWarning) as said:
        found = mps.screen(Linear(), RANGES | {"strong": (0, 2)}, repeats=12)
    assert found.effect[0] == pytest.approx(12, abs=1e-3) and "of 12 had a run with no result" in str(
        said[-1].message
    )


@pytest.mark.parametrize(
    ("ranges", "keywords", "message"),
    [
        ({"weak": (1, 0)}, {}, r"Give \(lowest, highest\)"),
        ({"weak": [1]}, {}, "weak would not vary"),
        ({"wek": (0, 1)}, {}, "weak"),
        ({"seed": (0, 9)}, {}, "always varied"),
        (RANGES, {"measure": "size"}, "no measure 'size'. Choose from result, seconds"),
        (RANGES, {"design": "fast"}, "'morris' or 'sobol'"),
        (RANGES, {"repeats": 1}, "no interval"),
        ({"strong": (2, 3)}, {}, "too strong"),
    ],
)
def test_a_wrong_screening_is_refused(ranges, keywords, message):
    with pytest.raises(mps.InputError, match=message):
        mps.screen(Linear(), ranges, **keywords)
