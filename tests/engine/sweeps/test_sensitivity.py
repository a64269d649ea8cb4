import itertools

import numpy as np
import pandas as pd
import pytest

import mpsengine as mps


def table_where_a_gets(share, seeds=(0,)):
    rows = [
        (tolerance, order, seed, name, own, own > 0.5, 0.1)
        for tolerance, order, seed in itertools.product((0, 0.1, 0.2), (5, 10), seeds)
        for name, own in [("A", share(tolerance, order, seed)), ("B", 1 - share(tolerance, order, seed))]
    ]
    return pd.DataFrame(rows, columns=["tolerance", "orders", "seed", "image", "relative", "best", "seconds"])


def test_effects_and_changes_by_hand():
    table = table_where_a_gets(lambda t, order, seed: 0.7 - 2 * t + 0.01 * order + 0.02 * seed, (0, 1))
    summary = mps.sensitivity(table)
    assert summary.measure == "relative"
    assert list(summary.effects.index) == ["tolerance", "orders"]
    np.testing.assert_allclose([*summary.effects, summary.seed_effect], [0.4, 0.05, 0.02])
    assert summary.wins.to_dict() == {"A": 4, "B": 2}
    assert summary.changes.to_numpy().tolist() == [
        ["tolerance", 0.1, 0.2, f"orders {order}", "A", "B"] for order in (5, 10)
    ]
    assert "from A to B between tolerance 0.1 and 0.2" in summary.verdict
    assert "moves most with tolerance, by 0.4" in repr(summary)


def test_a_conclusion_that_survives_and_a_part_of_the_table():
    table = table_where_a_gets(lambda t, order, seed: 0.9 - t)
    assert mps.sensitivity(table).verdict.startswith("A is best at all 6 settings.")
    part = mps.sensitivity(table[table.orders == 5].iloc[::-1])
    assert part.changes.empty and np.isnan(part.effects["orders"]) and np.isnan(part.seed_effect)
    assert "is the same at" in mps.sensitivity(table, "seconds").verdict


def test_the_seed_effect_is_the_mean_gap_between_two_seeds():
    luck = np.random.default_rng(0).random(9)
    summary = mps.sensitivity(table_where_a_gets(lambda t, order, seed: luck[seed], range(9)))
    assert summary.seed_effect == pytest.approx(
        np.mean([abs(a - b) for a, b in itertools.combinations(luck, 2)])
    )


def test_seeds_that_disagree_give_no_winner():
    summary = mps.sensitivity(table_where_a_gets(lambda t, order, seed: 0.45 + 0.1 * seed, (0, 1)))
    assert summary.verdict.startswith("No setting has a single best image.")


def test_images_that_share_a_name_and_a_table_from_csv(small, tmp_path):
    samples, images, geometry = small
    twins = [mps.Grid(image.values, name="<b>same") for image in images]
    table = mps.sweep(mps.Selection(), {"orders": [(5, 9), (5, 15)]}, samples, twins, geometry)
    summary = mps.sensitivity(table)
    assert summary.wins.tolist() == [2, 0, 0]
    assert "<b>same" not in summary._repr_html_()
    table.to_csv(tmp_path / "table.csv", index=False)
    assert mps.sensitivity(pd.read_csv(tmp_path / "table.csv")).verdict == summary.verdict


def test_bad_arguments():
    with pytest.raises(mps.InputError, match="not a sweep's table"):
        mps.sensitivity(pd.DataFrame({"x": [1]}))
    with pytest.raises(mps.InputError, match="Choose from relative, seconds"):
        mps.sensitivity(table_where_a_gets(lambda *_: 1), "quality")
