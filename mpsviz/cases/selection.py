"""Pérez's case studies 1 to 3: does the ranking find the image that the samples came from?"""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsengine.selection.ranking import THESIS_ORDERS
from mpsviz.cases.case import Case, Finding, Stages, series_text
from mpsviz.lessons.figures import categories_key, curves, rock
from mpsviz.lessons.topic import THIRD, Figure, Numbers
from mpsviz.plots.style import palette_of

AT_5, AT_15, AT_30 = map(THESIS_ORDERS.index, (5, 15, 30))


def both_scans(
    samples: mps.Samples, images: Sequence[mps.Grid], seed: int, stages: Stages
) -> list[mps.OrderCurve]:
    progress, geometry = stages(), images[0].geometry
    methods = [mps.Selection(scan=scan, seed=seed) for scan in ("exhaustive", "direct")]
    for method in methods:  # So that no loading of a kernel is timed.
        method.curve(samples, images, geometry, orders=[1])
    return [
        method.curve(samples, images, geometry, orders=THESIS_ORDERS, progress=progress) for method in methods
    ]


def by_order(title: str, curve: mps.OrderCurve, measure: str = "relative") -> Figure:
    table = pd.DataFrame(getattr(curve, measure), curve.orders, list(curve.names))
    return curves(title, table, "Event order", f"{measure.capitalize()} compatibility")


def scan_findings(pairs: list[list[mps.OrderCurve]]) -> Iterable[Finding]:
    """Up to order 15, where every set of samples still has many events."""
    gap = max(np.nanmax(np.abs(first.relative - second.relative)[: AT_15 + 1]) for first, second in pairs)
    ratios = np.divide(*np.sum([[each.order_seconds for each in pair] for pair in pairs], axis=0))
    return [
        Finding(
            "Direct sampling's shares",
            "Very like the exhaustive scan's.",
            f"They differ by at most {gap:.3f} up to order 15.",
        ),
        Finding(
            "Its speed",
            "Much faster at low orders, and still faster at high ones.",
            f"{ratios[0]:.1f} times the exhaustive scan's at order 1, "
            f"and {ratios[AT_30]:.1f} times at order 30.",
        ),
    ]


class ThreeShapes(Case):
    traits = Traits("Pérez 1: three kinds of object")
    _source = "Pérez (2013), section 4.1.1"
    question = "Do samples pick out the kind of image that they came from?"
    explanation = (
        "The images are made anew from the thesis's table 2, whose first two rows we take to be swapped."
    )
    background = (
        "The thesis tests its ranking where the answer is known. It takes three training images with the "
        "same share of sand but different shapes, draws samples from a fourth image like one of them, and "
        "asks whether that one wins. Lessons C1 and C2 explain the method.\n\n"
        "The curves give each image's share of the votes against the order, which is the number of "
        "samples in a data event. They should start level and then part. With few samples, high orders "
        "have no valid events left."
    )

    def _measure(self, stages: Stages) -> Numbers:
        names, counts = self._sized(["channels"], ["ellipses", "channels", "bars"]), (1091, 222, 80)
        stages.count, images = len(names) * len(counts), mps.example().images
        pairs = {
            (name.capitalize(), count): both_scans(
                mps.example(name).samples.subset(count, self.seed), images, self.seed, stages
            )
            for name in names
            for count in counts
        }
        return {"images": images, "curves": pairs}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        first = {key: pair[0] for key, pair in found["curves"].items()}

        def wins(count: int, measure: str = "relative") -> str:
            right = [
                each.names[np.argmax(getattr(each, measure)[AT_15])] == name
                for (name, own), each in first.items()
                if own == count
            ]
            return f"{sum(right)} of {len(right)}"

        level = np.array([each.relative[0] for each in first.values()])
        events = [
            np.mean([each.valid_events[-1] for (_, own), each in first.items() if own == count])
            for count in (1091, 222, 80)
        ]
        return [
            Finding(
                "Order 1",
                "No image is preferred.",
                f"Every share is between {level.min():.2f} and {level.max():.2f}.",
            ),
            Finding(
                "Higher orders",
                "The right image leads; less clearly with few samples.",
                f"At order 15 it leads in {wins(1091)} cases with 1,091 samples, {wins(222)} with 222, and "
                f"{wins(80)} with 80.",
            ),
            Finding(
                "Valid events",
                "They fall at high orders with 222 and 80 samples.",
                f"At order 30, with those three counts: {series_text(events, '.0f')} of 10,000.",
            ),
            Finding(
                "Absolute compatibility",
                "Highest for the right image.",
                f"At order 15, in {wins(1091, 'absolute')} cases with 1,091 samples.",
            ),
            *scan_findings(list(found["curves"].values())),
        ]

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        yield from (rock(image.name, image).sized(THIRD) for image in found["images"])
        for (name, count), pair in found["curves"].items():
            yield by_order(f"{count:,} samples of {name.lower()}", pair[0]).sized(THIRD)


class Lookalikes(Case):
    traits = Traits("Pérez 2: four lookalikes")
    _source = "Pérez (2013), section 4.1.2"
    question = "Are images of one kind ranked alike?"
    explanation = (
        "Five images are made anew from the thesis's table 3, and one of them is sampled. "
        "Both sizes are the same."
    )
    background = (
        "This is the control for the first study. All the candidates are realizations of one model, and "
        "the samples come from a further one, so no image deserves to win.\n\n"
        "A fair method gives each of the four about a quarter of the votes. What scatter there is shows "
        "how large a lead can come from chance alone."
    )

    def _measure(self, stages: Stages) -> Numbers:
        samples, images, _ = mps.example("lookalikes")
        return {"images": images, "curves": both_scans(samples, images, self.seed, stages)}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        spans = [
            f"{row.min():.2f} to {row.max():.2f}" for row in found["curves"][0].relative[[AT_5, AT_15, AT_30]]
        ]
        ours = "{} at order 5, {} at 15, and {} at 30.".format(*spans)
        return [
            Finding("Shares", "Near 0.25 at all orders, with slight scatter at high ones.", ours),
            *scan_findings([found["curves"]]),
        ]

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        exhaustive, direct = found["curves"]
        yield from (rock(image.name, image) for image in found["images"])
        yield by_order("Exhaustive scan", exhaustive)
        yield by_order("Direct sampling", direct)
        yield by_order("Absolute", exhaustive, "absolute")


class AquiferLayers(Case):
    traits = Traits("Pérez 3: layers of an aquifer")
    _source = "Pérez (2013), section 4.2"
    question = "Can samples be placed in the right part of an aquifer?"
    explanation = (
        "The aquifer is a synthetic stand-in. Each set of samples lies five layers under one of the images."
    )
    background = (
        "Here the candidates are layers of one aquifer, whose style changes with depth. Samples are taken "
        "a little below one of them. The thesis finds that the layer just above the samples stands out.\n\n"
        "It is a harder test than the first, since neighbouring layers differ only a little."
    )

    def _measure(self, stages: Stages) -> Numbers:
        height, levels = self._sized(
            (200, (5, 65, 125, 185)), (1385, (5, 150, 295, 435, 585, 725, 875, 1020, 1165, 1310))
        )
        stages.count = 1 + 2 * len(levels)
        aquifer = mps.Aquifer(seed=self.seed).run(mps.Geometry((101, 101, height)), progress=stages())

        def layer(level: int) -> mps.Grid:
            return mps.Grid(
                aquifer.values[level], name=f"Layer {level}", categorical=True, labels=aquifer.labels
            )

        images = list(map(layer, levels))
        pairs = {
            (at, count): both_scans(layer(level - 5).sample(count, self.seed), images, self.seed, stages)
            for count in (1093, 222)
            for at, level in enumerate(levels)
        }
        return {"images": images, "curves": pairs}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        count = len(found["images"])
        for samples in 1093, 222:
            leaders = [np.argmax(found["curves"][at, samples][0].relative[AT_15]) for at in range(count)]
            misses = np.abs(leaders - np.arange(count))
            ours = (
                f"At order 15 that layer leads in {np.sum(misses == 0)} of {count} "
                f"cases, and it or the next in {np.sum(misses <= 1)}."
            )
            yield Finding(f"{samples:,} samples", "The layer just above the samples stands out.", ours)
        level = np.max([pair[0].relative[0] for pair in found["curves"].values()]) * count
        yield Finding(
            "Order 1",
            "Proportions alone already separate the layers.",
            f"The largest share is {level:.1f} times an even one.",
        )
        yield from scan_findings(list(found["curves"].values()))

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        images = found["images"]
        palette = palette_of(images)
        for image in images:
            yield rock(image.name, image, palette=palette, key=categories_key(image, palette))
        for (at, count), pair in found["curves"].items():
            if count > 222:
                yield by_order(f"Samples under {images[at].name.lower()}", pair[0])
