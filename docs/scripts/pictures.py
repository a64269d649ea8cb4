"""Make every picture of the manual from the product: python -m docs.scripts.pictures [PAGE ...]

A picture that follows a block of code shows what that code gives. This needs Chromium, and the extra `test`.
"""

import contextlib
import io
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import holoviews as hv
from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from docs.scripts.follow import follow
from tests.browser.harness import find_chromium, serving, watched_page

DOCS = Path(__file__).parents[1]
ILLUSTRATED = [
    "tutorials/first-ranking",
    "tutorials/holes-to-volumes",
    "tutorials/sensitivity",
    "gallery",
    "properties",
]
# Pictures of the app on its own examples: the link, and any buttons to press.
SCREENS = {
    "overview": ("", []),
    "simulate-3d": ("?page=Simulate&example=reservoir", ["3-D"]),
    "lesson": ("?page=Learn&topic=conditioning", []),
}
LINKS = {"first-select": "?page=Select"}  # For the apps that the tutorials serve.
COLORS = 96


def save(name: str, screenshot: bytes) -> None:
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    few_colors = picture.quantize(COLORS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    few_colors.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def settle(page: Page) -> None:
    """Wait until there are plots, and they have stopped changing."""
    page.wait_for_function("window.Bokeh && [...Bokeh.index.all_views()].some(view => view.frame)")
    before = None
    while (now := page.screenshot()) != before:
        before = now
        page.wait_for_timeout(2500)


@contextlib.contextmanager
def opened(browser: Browser, address: str) -> Iterator[Page]:
    page, _ = watched_page(browser, 1366, 768)
    page.goto(address)
    settle(page)
    yield page
    page.close()


def plot_picture(browser: Browser, plot: hv.Overlay | hv.Layout) -> bytes:
    hv.save(plot, "plot.html", resources="inline", backend="bokeh", toolbar=False)
    page = browser.new_page(viewport={"width": 1400, "height": 1200})
    page.goto(Path("plot.html").absolute().as_uri())
    settle(page)
    box = page.evaluate("""() => {
        const boxes = [...Bokeh.index.all_views()].filter(view => view.frame)
            .map(view => view.el.getBoundingClientRect());
        const [right, height] = ["right", "bottom"].map(side => Math.max(...boxes.map(box => box[side])));
        const x = Math.min(...boxes.map(box => box.left));
        return {x, y: 0, width: right - x, height};
    }""")
    return page.screenshot(clip=box)


def illustrate(browser: Browser, page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, shown in follow(page):
            if isinstance(shown, list):
                words = [Path(word).absolute() if Path(word).exists() else word for word in shown]
                with serving(*words) as (address, _), opened(browser, address + LINKS[name]) as app:
                    save(name, app.screenshot())
            else:
                save(name, plot_picture(browser, shown))


def photograph(browser: Browser) -> None:
    with serving("mpsviz", "serve") as (address, _):
        for name, (link, buttons) in SCREENS.items():
            with opened(browser, address + link) as page:
                for label in buttons:
                    page.get_by_role("button", name=label, exact=True).click()
                    settle(page)
                save(name, page.screenshot())


def main(pages: list[str]) -> None:
    with sync_playwright() as tools:
        browser = tools.chromium.launch(executable_path=find_chromium())
        for page in pages or [*ILLUSTRATED, "app"]:
            photograph(browser) if page == "app" else illustrate(browser, DOCS / f"{page}.md")


if __name__ == "__main__":
    main(sys.argv[1:])
