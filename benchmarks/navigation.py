"""Opening a page and going back to it, against a fresh load of the app: python -m benchmarks.navigation"""

import statistics
from collections import defaultdict

from playwright.sync_api import sync_playwright

from tests.browser.harness import find_chromium, serving, watched_page

ROUNDS = 5
MAIN_PLOTS = {
    "Select": "relative",
    "Simulate": "realization",
    "Validate": "scatter",
    "Properties": "grade_curve",
    "Answers": "answer_map",
    "Compare": "compared_1",
    "Sensitivity": "sweep_heat",
    "Build": "built",
    "Learn": "image",
    "Overview": "relative",
}
# The times are from the last click, or else from the request for the app. The browser rests from the end of
# its last frame of over 50 ms, or from the last message that it got, once a second has passed with neither.
CLOCKS = """
let start = 0, busy = 0;
addEventListener("click", event => { start = busy = event.timeStamp }, {capture: true});
new PerformanceObserver(list => list.getEntries().forEach(each => {
    busy = Math.max(busy, each.startTime + each.duration);
})).observe({type: "long-animation-frame"});
window.WebSocket = class extends WebSocket {
    constructor(...given) {
        super(...given);
        this.addEventListener("message", () => { busy = Math.max(busy, performance.now()) });
    }
};
const pause = time => new Promise(resume => setTimeout(resume, time));
async function when(condition) {
    while (!condition()) await pause(20);
    await new Promise(requestAnimationFrame);
    await pause(0);
    return performance.now() - start;
}
window.plotted = name => when(() => figure(name) && Bokeh.index.find_one(figure(name))?.has_finished());
window.opening = async (name, before) => {
    const frame = await when(() => shownSheets() !== before), plot = await plotted(name);
    await when(() => performance.now() - busy > 1000);
    return {frame, plot, rest: Math.max(plot, busy - start)};
};
window.shownSheets = () => [...Bokeh.index.all_views()]
    .filter(view => view.model.class_name === "Sheet" && !view.el.ariaHidden)
    .map(view => view.model.id).join();
"""


def visit(page, title):
    page.evaluate("name => { window.times = opening(name, shownSheets()) }", MAIN_PLOTS[title])
    page.get_by_role("button", name=title, exact=True).click()
    times = page.evaluate("times")
    while page.get_by_role(
        "button", name="Stop", exact=True
    ).count():  # Its work must not slow the next page.
        page.wait_for_timeout(500)
    page.wait_for_timeout(2000)
    return times


def main():
    loads = []
    firsts = defaultdict(list)
    returns = defaultdict(list)
    with serving("mpsviz", "serve", "--warm-up", "all") as (address, _), sync_playwright() as tools:
        browser = tools.chromium.launch(executable_path=find_chromium())
        for _ in range(ROUNDS):
            page, _ = watched_page(browser, 1366, 768)
            page.add_init_script(f"{{{CLOCKS}}}")
            page.goto(address, wait_until="commit")
            loads.append(page.evaluate("plotted('relative')"))
            page.wait_for_timeout(4000)
            for title in list(MAIN_PLOTS)[:-1]:
                firsts[title].append(visit(page, title))
            for title in reversed(MAIN_PLOTS):
                returns[title].append(visit(page, title))
            page.close()
    load = statistics.median(loads)

    def cell(visits, name):
        time = statistics.median(times[name] for times in visits) if visits else None
        return "" if time is None else f"{time:,.0f} ms, {time / load:.2f}"

    print(
        f"A fresh load takes {load:,.0f} ms to its first plot. Each time is also given as a share of that.\n"
    )
    print("| page | first visit: frame | main plot | going back, until at rest |\n" + "| --- " * 4 + "|")
    for title in MAIN_PLOTS:
        cells = cell(firsts[title], "frame"), cell(firsts[title], "plot"), cell(returns[title], "rest")
        print(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
