"""What a user does on the Select page, wherever it is shown."""

import json

import numpy as np
from playwright.sync_api import expect

import mpsengine as mps
from mpsengine.core.method import settings_of


def plotted_when(page, expression, expected):
    """Its items, once they start with these or time is up. JSON is Playwright's quickest way."""
    wanted = json.dumps([None if each != each else each for each in expected])
    script = f"""async wanted => {{
        const end = Date.now() + 60000, items = JSON.parse(wanted), goal = JSON.stringify(items);
        const read = () => JSON.stringify(Array.from({expression} ?? []).slice(0, items.length));
        while (read() !== goal && Date.now() < end) await new Promise(resume => setTimeout(resume, 100));
        return JSON.stringify(Array.from({expression} ?? []));
    }}"""
    return json.loads(page.evaluate(script, wanted))


def expect_column(page, name, layer, key, expected):
    """Wait until a plotted column starts with these numbers."""
    expected = np.asarray(expected).tolist()
    plotted = plotted_when(page, f"column({name!r}, {layer}, {key!r})", expected)[: len(expected)]
    assert plotted == expected, f"{name}: {plotted} is not {expected}"


def open_tab(page, title):
    page.get_by_role("tab", name=title, exact=True).click()


def expect_results(page, method, inputs):
    """The bars, diamonds, verdict and curves all equal the engine's."""
    ranking = method.run(*inputs)
    for measure in ("relative", "absolute"):
        ends = [*getattr(ranking, measure), *getattr(ranking, f"{measure}_interval")[:, 1]]
        expect_column(page, measure, 0, "right", ends)
    expect(page.get_by_role("status").filter(has_text=ranking.verdict)).to_be_attached()
    direct = mps.Selection(**settings_of(method) | {"scan": "direct"})
    expect_column(page, "relative", 2, "relative", direct.run(*inputs).relative)
    orders = [1, 2, 3, 4, 5, 10, 15, 20, 25, 30]
    curves = [each.curve(*inputs, orders=orders) for each in (method, direct)]
    for name, values in [
        ("relative_by_order", curves[0].relative.T.ravel()),
        ("valid_by_order", curves[0].valid_events),
        ("placements_by_order", np.concatenate([curve.placements for curve in curves])),
    ]:
        open_tab(page, "Time saved" if name.startswith("placements") else "By event order")
        expect_column(page, name, 2, name, values.tolist())
    open_tab(page, "Samples and images")

    expect(page.get_by_role("button", name="Stop", exact=True)).to_be_hidden()


def move_each_slider(page, samples, images, geometry):
    """Returns the method that the page ends on."""
    method, count = mps.Selection(), len(samples)
    expect_results(page, method, (samples, images, geometry))
    for slider, key, presses, change in [
        (0, "ArrowRight", 10, {"tolerance": 0.1}),
        (1, "ArrowRight", 3, {"orders": (8, 15)}),
        (2, "ArrowLeft", 4, {"orders": (8, 11)}),
        (3, "Home", 1, {"fraction": 0.01}),
        (4, "ArrowLeft", 25, {}),
    ]:
        page.get_by_role("slider").nth(slider).focus()
        for _ in range(presses):
            page.keyboard.press(key)
        method.param.update(**change)
        count -= 0 if change else presses
        expect_results(page, method, (samples.subset(count), images, geometry))
    return method


def map_and_position(page, name, x, y):
    """A map's element, and where a place is in it.

    Playwright acts on an element once it is at rest and uncovered. The bare mouse would hit a closing menu.
    """
    page.wait_for_function(
        "name => figure(name) && Bokeh.index.find_one(figure(name))?.has_finished()", arg=name
    )
    view = page.evaluate_handle("name => Bokeh.index.find_one(figure(name))", name)
    position = view.evaluate(
        "({frame}, [x, y]) => ({x: frame.x_scale.compute(x), y: frame.y_scale.compute(y)})", [x, y]
    )
    return view.get_property("el").as_element(), position


def click_map(page, name, x, y, delay=0):
    element, position = map_and_position(page, name, x, y)
    element.click(position=position, delay=delay)


def point_at_map(page, name, x, y):
    element, position = map_and_position(page, name, x, y)
    element.hover(position=position)


def click_the_sample_map(page, x, y):
    click_map(page, "samples", x, y)
    expect_column(page, "samples", 4, "x", [x])
    expect_column(page, "samples", 4, "y", [y])
    page.wait_for_function("column('gallery', 4, 'text').every(text => text.includes(' match'))")
