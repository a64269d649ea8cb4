"""From key press to a new plot, against a page that computes nothing: python -m benchmarks.latency"""

import statistics
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.browser.harness import find_chromium, serving, watched_page
from tests.browser.simulation_steps import slider

BURSTS = 5
SETTLING = 2500  # ms, by when a page has drawn its other plots too
PACES = {"after the page has settled": SETTLING, "0.6 s after the bars": 600, "0.1 s after the bars": 100}
BARS = ["relative", "absolute"]
# Each slider of Overview, with its thumb, the first plots that it changes, and the key that moves it on.
SLIDERS = {
    "Tolerance": (0, BARS, "ArrowRight"),
    "Event order range": (1, BARS, "ArrowRight"),
    "Fraction f": (0, ["times"], "ArrowLeft"),
    "Spacing": (0, ["scores"], "ArrowRight"),
    "Bunch size": (0, ["overview_realization"], "ArrowLeft"),
}

# Resolves at the first frame after all these plots have changed, with the time since the key went down.
STOPWATCH = """names => {
    const charts = names.map(figure).filter(Boolean);
    const numbers = ({renderers: [{data_source: {data}}]}) => data.right?.join() ?? data.image[0];
    const before = charts.map(numbers);
    window.elapsed = new Promise((resolve, fail) => window.addEventListener("keydown", event => {
        const look = () => charts.some((chart, at) => numbers(chart) === before[at]) ? setTimeout(look, 2)
            : requestAnimationFrame(() => resolve(performance.now() - event.timeStamp));
        look(), setTimeout(() => fail(`${names} did not change.`), 20000);
    }, {once: true, capture: true}));
}"""


def press(page, plots, key, rest):
    page.bring_to_front()
    page.evaluate(STOPWATCH, plots)
    page.keyboard.press(key)
    milliseconds = page.evaluate("window.elapsed")
    page.wait_for_timeout(rest)
    return milliseconds


@contextmanager
def opened(browser, address):
    page, _ = watched_page(browser, 1366, 768)
    page.goto(address)
    page.wait_for_function("column('relative', 0, 'right').length")
    page.get_by_role("slider").first.focus()
    for _ in range(6):  # From 0.06 to 0.07, a 15-sample event gains its first mismatch.
        page.keyboard.press("ArrowRight")
    page.wait_for_timeout(8000)
    yield page
    page.close()


def row(label, floor, page, plots, key, rest):
    times = [[], []]
    keys = [key, *{"ArrowRight", "ArrowLeft"} - {key}] * 2
    for _ in range(BURSTS):  # The pages take turns, so drift affects both alike.
        for tab, names, tab_times in zip((floor, page), (BARS, plots), times, strict=True):
            tab_times += [press(tab, names, key, rest) for key in keys]
            tab.wait_for_timeout(SETTLING - rest)
    bare, ours = map(statistics.median, times)
    print(
        f"| {label} | {bare:.0f} ms | {ours:.0f} ms | {ours / bare:.2f}× | {max(times[1]):.0f} ms |",
        flush=True,
    )


def main():
    # A server each. On one, the floor's tab would be redrawn at every press on the other page.
    with (
        serving("panel", "serve", "benchmarks/floor_page.py", "--address", "127.0.0.1") as (bare, _),
        serving("panel", "serve", "dashboards/workbench.py", "--address", "127.0.0.1") as (ours, _),
        sync_playwright() as tools,
        opened(
            browser := tools.chromium.launch(executable_path=find_chromium()), f"{bare}/floor_page"
        ) as floor,
    ):
        print("| page and presses | floor | ours | ratio | slowest |\n| --- | --- | --- | --- | --- |")
        with opened(browser, f"{ours}/workbench?page=Select&example=channels") as page:
            for label, rest in PACES.items():
                row(f"Select, {label}", floor, page, BARS, "ArrowRight", rest)
        with opened(browser, f"{ours}/workbench") as page:
            for label, (thumb, plots, key) in SLIDERS.items():
                slider(page, label, thumb).focus()
                row(f"Overview, {label.lower()}", floor, page, plots, key, 1200)


if __name__ == "__main__":
    main()
