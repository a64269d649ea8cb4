"""Thirty visitors on one loopback server: python -m benchmarks.room

Each has a number of samples of their own, so no two requests are equal and the cache gives no help. Every
answer is checked against the engine's for that visitor's settings.
"""

import asyncio
import re
import sys
import time
from functools import cache

import numpy as np
import psutil

import mpsengine as mps
from benchmarks.visitors import Visitor
from tests.browser.harness import serving

VISITORS = 30
PAUSE_SECONDS = 10
MOVES = 6
LONE_MOVES = 20
BUILDING_SECONDS = 8  # By then a page has drawn all its plots for the first time.
TOLERANCES = [round(0.01 * step, 2) for step in range(7, 40)]
HEAVY = "page=Simulate&example=porphyry&leader=1"
HEAVY += "&method=direct&neighbors=60&samples=100&realizations=50&threshold=0&fraction=1"


@cache
def verdict(count, tolerance):
    samples, images, geometry = mps.example()
    return mps.Selection(tolerance=tolerance).run(samples.subset(count), images, geometry).verdict


def moves_for(count, wanted):
    """Tolerances such that each changes the page's answer."""
    moves = [0]
    for tolerance in map(float, np.random.default_rng(count).permutation(TOLERANCES * 3)):
        if len(moves) <= wanted and verdict(count, tolerance) != verdict(count, moves[-1]):
            moves.append(tolerance)
    return moves[1:]


async def seated(address, count):
    await (visitor := Visitor(address, f"page=Select&example=channels&samples={count}")).arrive()
    await visitor.seen(verdict(count, 0))
    return visitor


async def respond(visitor, count, moves, pause):
    """The seconds from each move to its answer."""
    times = []
    random = np.random.default_rng(count)
    await asyncio.sleep(random.uniform(0, pause))
    for tolerance in moves:
        since = len(visitor.texts)
        start = time.perf_counter()
        await visitor.set("Tolerance", "value", tolerance)
        times.append(await visitor.seen(verdict(count, tolerance), since) - start)
        await asyncio.sleep(max(0, pause * random.uniform(0.7, 1.3) - times[-1]))
    verdicts = {verdict(count, tolerance) for tolerance in (0, *moves)}
    strange = [
        text
        for _, text in visitor.texts
        if "resamples" in text
        and 'role="status"' in text
        and not any(sentence in text for sentence in verdicts)
    ]
    assert not strange and not visitor.errors, (strange, visitor.errors)
    assert not [text for _, text in visitor.texts if 'role="alert"' in text]
    return times


async def resting_memory(server, seconds):
    await asyncio.sleep(seconds)  # Bokeh keeps a closed tab's session for 15 s; tidying waits 10 more.
    server.cpu_percent()
    await asyncio.sleep(2)
    return server.memory_info().rss / 1e6, server.cpu_percent()


def stage(words):
    print(time.strftime("%X"), words, file=sys.stderr, flush=True)


async def measure(address, server):
    counts = range(1000, 1000 + VISITORS)
    plans = {count: moves_for(count, MOVES) for count in counts}
    lone_moves = [moves_for(count, LONE_MOVES) for count in (990, 991)]
    rows = {}

    stage("A lone visitor")
    visitor = await seated(address, 990)
    await asyncio.sleep(BUILDING_SECONDS)
    rows["a lone visitor"] = await respond(visitor, 990, lone_moves[0], 3)
    visitor.leave()

    stage("Beside a large ensemble")
    visitor = await seated(address, 991)
    heavy = Visitor(address, HEAVY)
    await asyncio.sleep(BUILDING_SECONDS)
    await heavy.arrive()
    await heavy.seen("will take about")
    await heavy.click("Run")
    await heavy.seen("Simulating, about")
    rows["beside a large 3-D ensemble"] = await respond(visitor, 991, lone_moves[1], 3)
    assert not [text for _, text in heavy.texts if "realizations took" in text], "It ended too soon."
    visitor.leave(), heavy.leave()
    memory = {"before": await resting_memory(server, 35)}

    stage("The room fills")
    visitors = {count: await seated(address, count) for count in counts}
    stage("They move their sliders")
    times = await asyncio.gather(
        *(respond(visitor, count, plans[count], PAUSE_SECONDS) for count, visitor in visitors.items())
    )
    rows[f"{VISITORS} visitors"] = np.concatenate(times)
    memory["with them"] = (server.memory_info().rss / 1e6, np.nan)
    stage("They leave")
    for visitor in visitors.values():
        visitor.leave()
    memory["after"] = await resting_memory(server, 60)

    print("| case | moves | median | 95th percentile | of a lone visitor's |", "| --- " * 5 + "|", sep="\n")
    for name, seconds in rows.items():
        middle, high = 1000 * np.percentile(seconds, [50, 95])
        print(
            f"| {name} | {len(seconds)} | {middle:.0f} ms | {high:.0f} ms | "
            f"{high / np.percentile(rows['a lone visitor'], 95) / 1000:.1f}× |"
        )
    print("\nMemory:", ", ".join(f"{size:.0f} MB {name}" for name, (size, _) in memory.items()))
    print(f"Processor, once the large run's tab had closed: {memory['before'][1]:.0f}%")


def main():
    with serving("mpsviz", "serve", "--warm-up", "all") as (address, output):
        (server,) = (child for child in psutil.Process().children() if "serve" in child.cmdline())
        try:
            asyncio.run(measure(address, server))
        finally:
            faults = set(re.findall(r"^[\w.]+Error\b", output(), re.MULTILINE))
            print(f"Errors in the server's log: {', '.join(faults) or 'none'}")
            print(output()[-3000:] if faults else "", file=sys.stderr)


if __name__ == "__main__":
    main()
