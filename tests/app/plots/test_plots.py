import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import ColorBar, Plot

import mpsengine as mps
import mpsviz
from mpsengine.data.section import Section
from mpsviz.plots.style import palette_of


def drawn(subject, name):
    """The columns of each layer of a figure, as Bokeh gets them."""
    figure = hv.render(mpsviz.plot(subject), backend="bokeh").select_one({"name": name, "type": Plot})
    return [renderer.data_source.data for renderer in figure.renderers]


def test_a_ranking_is_bars_with_whiskers(small):
    ranking = mps.Selection(tolerance=0.2).run(*small)
    for measure in ("relative", "absolute"):
        rectangles = drawn(ranking, measure)[0]
        np.testing.assert_array_equal(rectangles["right"][:3], getattr(ranking, measure))
        whiskers = np.transpose([rectangles["left"][3:6], rectangles["right"][3:6]])
        np.testing.assert_array_equal(whiskers, getattr(ranking, f"{measure}_interval"))


def test_a_curve_has_a_point_for_each_order_and_image(small):
    curve = mps.Selection(orders=(1, 4)).curve(*small)
    np.testing.assert_array_equal(
        drawn(curve, "relative_by_order")[2]["relative_by_order"], curve.relative.T.ravel()
    )


@pytest.mark.parametrize("shape", [(1, 2, 3), (2, 1, 3), (2, 3, 1)])
def test_a_grid_has_row_0_at_the_bottom(shape):
    values = np.arange(6).reshape(shape) + 0.5
    (picture,) = drawn(values, "grid")
    np.testing.assert_array_equal(picture["image"][0], values.squeeze())
    assert (picture["y"][0], picture["dw"][0], picture["dh"][0]) == (0, 3, 2)


def test_samples_are_where_they_were_taken(small):
    np.testing.assert_array_equal(drawn(small[0], "samples")[0]["y"], small[0].coordinates[:, 1])


def test_a_point_of_a_section_names_its_node():
    geometry = mps.Geometry((4, 3, 2), (101, 202, 303), (2, 4, 6))
    assert Section(1, 2).node_at(geometry, 103.9, 306.1) == 1 + 4 * 2 + 12 * 1
    assert Section(1, 2).node_at(geometry, 99.9, 306.1) is None


def test_a_category_keeps_its_colour_whatever_else_occurs():
    assert palette_of([mps.Grid([[0, 2]])]).colors[1] == palette_of([mps.Grid([[1, 2, 3]])]).colors[1]


def test_other_things_are_refused():
    with pytest.raises(mps.InputError, match="Cannot plot a str"):
        mpsviz.plot("A.gslib")


def test_validation_results(small):
    samples, images, _ = small
    result = mps.Validation(orders=5).run(images[1:], images[0])
    np.testing.assert_array_equal(drawn(result, "scatter")[1]["quality"], result.quality)
    np.testing.assert_array_equal(drawn(result, "grid")[1]["image"][0] == 0, result.found[0, 0] == 0)
    scores = mps.CrossValidation(margin=0).run(samples, images)
    np.testing.assert_array_equal(drawn(scores, "scores")[0]["bottom"], scores.score)
    differences = mps.Resemblance().run(samples, images)
    np.testing.assert_array_equal(
        list(mpsviz.plot(differences))[2].get(0)["next_score"], differences.combined
    )


def test_each_statistic_is_a_chart_and_not_a_map_of_samples(small):
    image, statistics = small[1][2], mps.statistics
    for table, column in [
        (statistics.variogram(image), "variogram"),
        (statistics.runs(image, "x"), "cumulative"),
        (statistics.geobodies(image), "nodes"),
        (statistics.vertical_proportions(image, axis="y"), 0),
        (statistics.connectivity(image), None),
        (statistics.histogram(image), None),
        (statistics.pattern_histogram(image, (2, 2)), None),
    ]:
        plotted = hv.render(mpsviz.plot(table), backend="bokeh").renderers[0]
        np.testing.assert_array_equal(
            plotted.data_source.data[plotted.glyph.y], table if column is None else table[column]
        )
    assert list(drawn(statistics.proportions(image), "scores")[0]["top"]) == [0.5, 0.5]


def test_weights_and_drill_holes_are_drawn(small):
    weights = mps.Declustering(kind="cell").run(small[0])
    bars = list(mpsviz.plot(weights))[1].Rectangles.I
    assert bars.dimension_values("next_score").tolist() == weights.declustered.tolist()
    collars = pd.DataFrame({"hole": ["A", "B"], "x": [1, 5], "y": [2, 7], "z": 0, "dip": 90, "azimuth": 0})
    intervals = pd.DataFrame({"hole": ["A", "B"], "from": 0, "to": 2, "Cu": [0.5, 1.5]})
    dots = mpsviz.plot(mps.read_drillholes(collars, None, intervals, dip="down")).Points.I
    assert dots.dimension_values(0).tolist() == [1, 5]


def test_a_cell_too_close_to_call_has_its_own_light_background(small):
    """Its text is dark, and a translucent cell would take on a dark page's colour."""
    table = mps.sweep(mps.Selection(), {"tolerance": [0, 0.5], "orders": [1, 2]}, *small, repeats=2)
    cells, words = drawn(table, "sweep_winners")[:2]
    doubtful = [color for color, text in zip(cells["color"], words["text"], strict=True) if "?" in text]
    assert doubtful
    for color in doubtful:
        parts = bytes.fromhex(color[1:])
        assert len(parts) == 3 and min(parts) > 128


@pytest.mark.parametrize(
    ("orders", "tolerances", "doubt"), [([1, 2], [0, 0.5], True), ([8, 9], [0, 0.1], False)]
)
def test_a_question_mark_is_explained_where_there_is_one(small, orders, tolerances, doubt):
    table = mps.sweep(mps.Selection(), {"tolerance": tolerances, "orders": orders}, *small, repeats=2)
    assert any("?" in text for text in drawn(table, "sweep_winners")[1]["text"]) == doubt
    assert ("? is too close to call" in list(mpsviz.plot(table))[1].opts.get().kwargs["title"]) == doubt


def test_a_colour_bar_does_not_show_the_name_of_an_inner_column(small):
    samples, images, *_ = small
    for subject in samples, images[0], mps.Grid(np.eye(4) / 2, categorical=False):
        bar = hv.render(mpsviz.plot(subject), backend="bokeh").select_one({"type": ColorBar})
        assert bar.title == ""
