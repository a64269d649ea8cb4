"""A score has one definition wherever it is shown, and costs nothing unless it is asked for."""

import numpy as np
import pytest

import mpsengine as mps
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.scorer import SCORES, Scorer

IMAGE = mps.example("channels").images[1]
GEOMETRY = mps.Geometry((45, 40))


def test_a_column_is_the_same_in_a_sweep_a_comparison_and_a_validation():
    method, validation = mps.Quilting(realizations=2), mps.Validation(max_events=500)
    ensemble = method.run(IMAGE, GEOMETRY)
    tables = [
        mps.sweep(method, {}, IMAGE, GEOMETRY, validation=validation),
        mps.compare_simulators([method, method], IMAGE, GEOMETRY, validation=validation).scores[:2],
        validation.run(ensemble).to_pandas(),
    ]
    scorer = Scorer(ensemble, IMAGE, validation=validation)
    shown = [
        (name, table[name]) for table in tables for name in SCORES if name in table and name != "seconds"
    ]
    assert len(shown) == 5 + 8 + 3
    for name, column in shown:
        assert column.tolist() == scorer.score(name).tolist(), name
    assert scorer.score("copying").tolist() == ensemble.copying.tolist()


@pytest.mark.parametrize("category", [1, 2])
def test_the_variogram_error_is_resemblances_for_that_category(category):
    random = np.random.default_rng(category)
    image, grid = (
        mps.Grid(random.integers(3, size=shape).repeat(3, axis=2)) for shape in ((4, 14, 9), (7, 12, 5))
    )
    scorer = Scorer([grid], image, reference=ReferenceStatistics(image, grid.geometry, category))
    differences = mps.Resemblance(net=category, categories="net").run(image, [grid])
    assert (
        scorer.score("variogram_error") == pytest.approx(differences.variogram) and differences.variogram > 0
    )


def test_an_image_has_no_error_against_itself_and_is_wholly_copied():
    scores = Scorer([IMAGE], IMAGE).scores(list(SCORES))
    assert [scores[name] for name in SCORES if name.endswith("_error")] == [0] * 5
    assert [scores[name] for name in ("quality", "completeness", "verbatim_copy", "obvious_copy")] == [1] * 4
    assert np.isnan([scores["seconds"], scores["copying"]]).all()  # A plain grid has no record of its making.


def test_the_patterns_are_sought_only_if_asked_for_and_then_once():
    runs = []

    class CountedValidation(mps.Validation):
        def run(self, *inputs, **options):
            runs.append(inputs)
            return super().run(*inputs, **options)

    scorer = Scorer([IMAGE], IMAGE, validation=CountedValidation(max_events=100))
    scorer.scores([name for name in SCORES if name not in ("quality", "completeness")])
    assert not runs
    scorer.scores(["quality", "completeness"])
    assert len(runs) == 1


def test_grids_too_small_to_validate_keep_their_other_scores():
    with pytest.warns(mps.InputWarning, match="not measured.* Pass another validation=") as caught:
        table = mps.sweep(mps.IndicatorSimulation(), {}, IMAGE, mps.Geometry((4, 4)))
    assert sum("not measured" in str(warning.message) for warning in caught) == 1
    assert table[["quality", "completeness"]].isna().all(axis=None) and table.noise.notna().all()
