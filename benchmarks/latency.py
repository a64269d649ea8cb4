"""From key press to new bars, against a page that computes nothing: python -m benchmarks.latency"""

import statistics

from playwright.sync_api import sync_playwright

from tests.browser.harness import find_chromium, serving, watched_page

BURSTS = 5
SETTLING = 2500  # ms, by when the Select page has drawn its maps and curves too
PACES = {"after the page has settled": SETTLING, "0.6 s after the bars": 600, "0.1 s after the bars": 100}

# Resolves at the first frame after every bar chart has changed, with the time since the key went down.
STOPWATCH = """() => {
    const charts = ["relative", "absolute"].map(figure).filter(Boolean);
    const bars = chart => chart.renderers[0].data_source.data.right.join();
    const before = charts.map(bars);
    window.elapsed = new Promise(resolve => window.addEventListener("keydown", event => {
        const look = () => charts.some((chart, at) => bars(chart) === before[at]) ? setTimeout(look, 2)
            : requestAnimationFrame(() => resolve(performance.now() - event.timeStamp));
        look();
    }, {once: true, capture: true}));
}"""


def press(page, key, rest):
    page.bring_to_front()
    page.evaluate(STOPWATCH)
    page.keyboard.press(key)
    milliseconds = page.evaluate("window.elapsed")
    page.wait_for_timeout(rest)
    return milliseconds


def main():
    # A server each. On one, the floor's tab would be redrawn at every press on the Select page.
    with (
        serving("panel", "serve", "benchmarks/floor_page.py", "--address", "127.0.0.1") as (bare, _),
        serving("panel", "serve", "dashboards/workbench.py", "--address", "127.0.0.1") as (ours, _),
        sync_playwright() as tools,
    ):
        browser = tools.chromium.launch(executable_path=find_chromium())
        pages = []
        for address in (f"{bare}/floor_page", f"{ours}/workbench?example=channels"):
            page, _ = watched_page(browser)
            page.goto(address)
            page.wait_for_function("column('relative', 0, 'right').length")
            page.get_by_role("slider").first.focus()
            for _ in range(6):  # From 0.06 to 0.07, a 15-sample event gains its first mismatch.
                page.keyboard.press("ArrowRight")
            page.wait_for_timeout(8000)
            pages.append(page)
        print("| presses | floor | Select page | ratio | slowest |\n| --- | --- | --- | --- | --- |")
        for label, rest in PACES.items():
            times = [[], []]
            for _ in range(BURSTS):  # The pages take turns, so drift affects both alike.
                for page, own in zip(pages, times, strict=True):
                    own += [press(page, key, rest) for key in ("ArrowRight", "ArrowLeft") * 2]
                    page.wait_for_timeout(SETTLING - rest)
            floor, select = map(statistics.median, times)
            ratio, slowest = select / floor, max(times[1])
            print(f"| {label} | {floor:.0f} ms | {select:.0f} ms | {ratio:.2f}× | {slowest:.0f} ms |")


if __name__ == "__main__":
    main()
