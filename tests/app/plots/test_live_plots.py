"""Plots that are updated in place, slices, and the cells that the 3-D view is sent."""

import zlib
from base64 import b64decode

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import Plot

import mpsengine as mps
from mpsengine.core.display.colors import MUTED, category_colors
from mpsengine.data.migration import migrate
from mpsengine.data.section import Section
from mpsviz.compat import renderer
from mpsviz.plots import style
from mpsviz.plots.bars import compatibility_bars
from mpsviz.plots.curves import SCAN_COLORS, Line, line_chart
from mpsviz.plots.rows import Amount, amount_bars
from mpsviz.plots.sections import usual_exaggeration
from mpsviz.plots.slices import SliceMarks, slice_map
from mpsviz.plots.style import palette_of
from mpsviz.plots.validation import MEASURE_COLORS, VEIL
from mpsviz.widgets import solid
from mpsviz.widgets.details import Details
from mpsviz.widgets.live_plot import LivePlot
from mpsviz.widgets.slices import SlicePositions, Slices

CELLS = mps.Geometry((9, 7, 5), (100, 200, 10), (20, 20, 1))


def model(seed):
    return mps.Grid(np.random.default_rng(seed).integers(3, size=CELLS.shape), CELLS, labels={1: "<b>sand"})


def section_of(seed):
    grid = model(seed)
    palette, section = palette_of([grid]), Section(1, 3)
    marks = SliceMarks(migrate(grid.wells(30 + seed, seed), CELLS), palette, [(150, 12, 40 * seed)])
    return slice_map(
        palette.levels(section.cut(grid.values)),
        palette.options,
        CELLS,
        section,
        "a",
        [Section(0, seed)],
        marks,
    )


def pictures(kind, small):
    rankings = [mps.Selection(tolerance=each).run(*small) for each in (0, 0.3)]
    return [
        {
            "bars": lambda at: compatibility_bars(
                rankings[at], "relative", [0, 1, 2], 3, rankings[at].absolute, rankings[1 - at]
            ),
            "lines": lambda at: line_chart(
                [Line(f"line {at}", MUTED[at], np.arange(3 + at), np.arange(3.0 + at) * (at + 1))],
                "b",
                "up",
                (1, 2 + at),
            ),
            "amounts": lambda at: amount_bars([Amount(f"{at} ms", at + 1, MUTED[at])], "c", "time", 3 + at),
            "section": lambda at: section_of(at + 1),
        }[kind](at)
        for at in (0, 1)
    ]


def plotted(root):
    figure = root if isinstance(root, Plot) else root.select_one({"type": Plot})
    data = [
        {name: np.asarray(each).tolist() for name, each in layer.data_source.data.items()}
        for layer in figure.renderers
    ]
    return repr([data, figure.tags, [getattr(figure.x_range, "end", None), figure.y_range.end]])


@pytest.mark.parametrize("kind", ["bars", "lines", "amounts", "section"])
def test_a_direct_update_gives_what_holoviews_would(kind, small):
    (first, second), plot = pictures(kind, small), LivePlot(100)
    plot.show(first)
    layout = pn.Column(plot.pane)
    before = plotted(root := layout.get_root(Document()))
    plot.show(second)
    assert "overlay" not in vars(second), "HoloViews was asked."
    assert plotted(root) == plotted(hv.render(second.overlay, backend="bokeh")) != before
    layout.clear()
    plot.show(first)
    assert plotted(plot.pane.get_root(Document())) == before


def test_without_panels_private_name_holoviews_does_the_update(small, monkeypatch):
    (first, second), plot = pictures("amounts", small), LivePlot(100)
    plot.show(first)
    root = plot.pane.get_root(Document())
    monkeypatch.delattr(plot.pane, "_plots")
    monkeypatch.setattr("holoviews.plotting.plot.Plot.push", lambda _: None)
    plot.show(second)
    assert root.select_one({"type": Plot}).renderers[0].data_source.data["right"] == [2]


def test_a_tab_is_built_only_once_it_is_opened(small):
    plot = LivePlot(100)
    plot.show(pictures("amounts", small)[0])
    details = Details({"Text": "words", "Plot": plot.pane})
    root = details.get_root(Document())
    assert not list(root.select({"type": Plot}))
    details.headers.opened = "Plot"
    assert list(root.select({"type": Plot}))


def test_a_well_in_a_section_is_a_strip_of_its_rocks():
    grid = mps.Grid(np.array([0, 0, 1, 1, 0])[:, None, None] * np.ones(CELLS.shape), CELLS)
    places = [[140, 260, z] for z in range(10, 15)]
    palette = palette_of([grid])
    marks = SliceMarks(migrate(mps.Samples(places, [0, 0, 1, 1, 0]), CELLS), palette)
    picture = slice_map(grid.values[:, 3], palette.options, CELLS, Section(1, 3), "a", marks=marks).overlay
    logs = picture.Wells.I
    assert not len(picture.Points.I) and logs["rock"].tolist() == ["black", MUTED[0], MUTED[1], MUTED[0]]
    assert logs.array([1, 3]).tolist() == [[9.5, 14.5], [9.5, 11.5], [11.5, 13.5], [13.5, 14.5]]


def test_sections_open_through_the_wells_and_exaggerated():
    positions = SlicePositions()
    positions.span(CELLS, migrate(mps.Samples([[120, 300, z] for z in range(10, 15)], [1] * 5), CELLS))
    assert positions.sections(CELLS) == [Section(2, 2), Section(1, 5), Section(0, 1)]
    assert positions.exaggeration.value == usual_exaggeration(CELLS) == 10
    (slices := Slices("a", positions)).show_grid(model(0), palette_of([model(0)]))
    positions.exaggeration.value = 20
    assert [hv.render(each.picture, backend="bokeh").aspect_scale for each in slices.plots] == [1, 0.05, 0.05]


def gap(first, second):
    return np.linalg.norm(np.subtract(*(list(bytes.fromhex(each[1:7])) for each in (first, second))))


def test_no_mark_has_the_colour_of_a_rock():
    marks = {style.HIGHLIGHT, style.MEASURED, *VEIL["cmap"], *SCAN_COLORS.values(), *MEASURE_COLORS.values()}
    assert min(gap(mark, rock) for mark in marks - {style.NEUTRAL} for rock in MUTED) > 60
    assert not {*marks, *map(style.image_color, range(500))} & set(category_colors(np.arange(190.0)))
    red = mps.Grid(np.indices(CELLS.shape)[0] % 2, CELLS, labels={0: "#ff1050", 1: "#00e0f0"})
    picture = slice_map(red.values[0], palette_of([red]).options, CELLS, Section(2, 0), "a", [Section(0, 1)])
    assert picture.layers[0].options["cmap"] == ["#ff1050", "#00e0f0"]
    assert min(gap(picture.layers[1].options["color"], rock) for rock in red.labels.values()) > 80


def unpacked(text, kind):
    return np.frombuffer(zlib.decompress(b64decode(text)), kind)


def solid_of(grid, marks=None):
    palette = palette_of([grid])
    return solid.BlockModel(grid.geometry, lambda at: palette.levels(at.cut(grid.values)), palette, marks)


def test_the_view_gets_every_cell_in_order_and_the_samples_in_their_cells():
    grid = mps.Grid(np.where(model(1).values == 0, np.nan, 5 * model(1).values), CELLS)
    sample = migrate(mps.Samples([[140, 260, 14]], [10]), CELLS)
    sent = solid.packed(solid_of(grid, SliceMarks(sample, palette_of([grid]))))
    np.testing.assert_array_equal(
        unpacked(sent["levels"], np.uint8), np.choose(model(1).values.astype(int), [255, 0, 1]).ravel()
    )
    assert unpacked(sent["samples"], "<i4").tolist() == [2, 3, 4, 1] and sent["labels"] == ["5", "10"]


def test_a_large_continuous_model_is_thinned_along_its_long_axes(monkeypatch):
    monkeypatch.setattr(solid, "MOST_CELLS", 100)
    grid = mps.Grid(np.random.default_rng(0).random(CELLS.shape), CELLS)
    sent = solid.packed(solid_of(grid))
    assert sent["strides"] == [2, 2, 1] and sent["counts"] == (5, 4, 5) and len(sent["colors"]) == 255
    values = np.interp(unpacked(sent["levels"], np.uint8), [0, 254], sent["limits"])
    np.testing.assert_allclose(values, grid.values[:, ::2, ::2].ravel(), atol=0.002)


def test_panel_ships_the_renderer_and_without_it_the_slices_stay(monkeypatch, tmp_path):
    assert "vtkOpenGLRenderWindow" in renderer.renderer_code()
    monkeypatch.setattr(renderer, "BUNDLED", tmp_path)
    (positions := SlicePositions()).span(CELLS)
    (slices := Slices("a", positions)).show_grid(model(0), palette_of([model(0)]))
    positions.display.value = "cut"
    assert slices.view.objects == [slices.solid] and len(slices.view.reported) == 3
    slices.solid.receive({"renderer": True})
    assert (
        len(slices.view.objects) == 3
        and "without vtk.js, so there is no 3-D view" in positions.failure.object
    )
