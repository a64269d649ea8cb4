"""From the command to the first bars, against a bare Panel page: python -m benchmarks.starting"""

import statistics
import subprocess
import sys
import tempfile
import time

from playwright.sync_api import sync_playwright

from tests.browser.harness import find_chromium, serving, watched_page

ROUNDS = 7
PAINTED = "figure('relative') && Bokeh.index.find_one(figure('relative'))?.has_finished()"


def seconds_to_bars(browser, command, path, env=None):
    page, _ = watched_page(browser)
    start = time.perf_counter()
    with serving(*command, env=env) as (address, _):
        page.goto(address + path)
        page.wait_for_function(PAINTED, polling=50)
        seconds = time.perf_counter() - start
        page.close()
    return seconds


def help_over_numpy():
    def seconds(*words):
        start = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
        return time.perf_counter() - start

    return statistics.median(
        seconds("-m", "mpsviz", "--help") / seconds("-c", "import numpy") for _ in range(21)
    )


def main():
    floor = ("panel", "serve", "benchmarks/floor_page.py", "--address", "127.0.0.1"), "/floor_page"
    with sync_playwright() as tools, tempfile.TemporaryDirectory() as cache:
        browser = tools.chromium.launch(executable_path=find_chromium())
        ours = ("mpsviz", "serve"), "/", {"NUMBA_CACHE_DIR": cache}
        cold = seconds_to_bars(browser, *ours)
        rounds = [[seconds_to_bars(browser, *server) for server in (floor, ours)] for _ in range(ROUNDS)]
    bare, warm = map(statistics.median, zip(*rounds, strict=True))
    print("| bare page | warm | ratio | cold |", "| --- " * 4 + "|", sep="\n")
    print(f"| {bare:.1f} s | {warm:.1f} s | {warm / bare:.2f}× | {cold:.1f} s |")
    print(f"\n`mpsviz --help` takes {help_over_numpy():.1f} times as long as importing numpy.")


if __name__ == "__main__":
    main()
