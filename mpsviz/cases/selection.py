"""Pérez's case studies 1 to 3: does the ranking find the image that the samples came from?"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.ranking import THESIS_ORDERS
from mpsviz.cases.case import Case, Finding, StepProgress, series_text
from mpsviz.lessons.figures import categories_key, curves, rock_map
from mpsviz.lessons.topic import THIRD, Figure, Numbers
from mpsviz.plots.style import palette_of

AT_5, AT_15, AT_30 = map(THESIS_ORDERS.index, (5, 15, 30))  # The rows of those orders in a curve.
SHAPE_SAMPLES = (1091, 222, 80)  # The numbers of samples in the first study,
AQUIFER_SAMPLES = (1093, 222)  # and in the third.


class BothScans(NamedTuple):
    """The curves of one set of samples."""

    exhaustive: mps.OrderCurve
    direct: mps.OrderCurve


def scan_both_ways(
    samples: mps.Samples, images: Sequence[mps.Grid], seed: int, steps: StepProgress
) -> BothScans:
    progress = steps.next()
    geometry = images[0].geometry
    exhaustive = mps.Selection(scan="exhaustive", seed=seed)
    direct = mps.Selection(scan="direct", seed=seed)
    for method in exhaustive, direct:  # So that no loading of a kernel is timed.
        method.curve(samples, images, geometry, orders=[1])
    return BothScans(
        exhaustive.curve(samples, images, geometry, orders=THESIS_ORDERS, progress=progress),
        direct.curve(samples, images, geometry, orders=THESIS_ORDERS, progress=progress),
    )


def by_order(title: str, curve: mps.OrderCurve, measure: str = "relative") -> Figure:
    table = pd.DataFrame(getattr(curve, measure), curve.orders, list(curve.names))
    return curves(title, table, "Event order", f"{measure.capitalize()} compatibility")


def scan_findings(pairs: Collection[BothScans]) -> Iterable[Finding]:
    """Compare the two scans. Shares count up to order 15, where every set of samples has many events."""
    gaps = [np.abs(pair.exhaustive.relative - pair.direct.relative)[: AT_15 + 1] for pair in pairs]
    gap = max(map(np.nanmax, gaps))
    exhaustive_seconds = np.sum([pair.exhaustive.order_seconds for pair in pairs], axis=0)
    direct_seconds = np.sum([pair.direct.order_seconds for pair in pairs], axis=0)
    ratios = exhaustive_seconds / direct_seconds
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

    def _measure(self, steps: StepProgress) -> Numbers:
        shapes = self._sized(["channels"], ["ellipses", "channels", "bars"])
        steps.count = len(shapes) * len(SHAPE_SAMPLES)
        images = mps.example().images
        pairs = {}
        for shape in shapes:
            for count in SHAPE_SAMPLES:
                samples = mps.example(shape).samples.subset(count, self.seed)
                pairs[shape.capitalize(), count] = scan_both_ways(samples, images, self.seed, steps)
        return {"images": images, "curves": pairs}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        pairs = numbers["curves"]
        shapes = list(dict.fromkeys(shape for shape, _ in pairs))

        def wins(count: int, measure: str = "relative") -> str:
            right = 0
            for shape in shapes:
                curve = pairs[shape, count].exhaustive
                leader = curve.names[np.argmax(getattr(curve, measure)[AT_15])]
                if leader == shape:
                    right += 1
            return f"{right} of {len(shapes)}"

        first_shares = np.array([pair.exhaustive.relative[0] for pair in pairs.values()])
        events = [
            np.mean([pairs[shape, count].exhaustive.valid_events[-1] for shape in shapes])
            for count in SHAPE_SAMPLES
        ]
        return [
            Finding(
                "Order 1",
                "No image is preferred.",
                f"Every share is between {first_shares.min():.2f} and {first_shares.max():.2f}.",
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
            *scan_findings(pairs.values()),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        yield from (rock_map(image.name, image).sized(THIRD) for image in numbers["images"])
        for (shape, count), pair in numbers["curves"].items():
            yield by_order(f"{count:,} samples of {shape.lower()}", pair.exhaustive).sized(THIRD)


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

    def _measure(self, steps: StepProgress) -> Numbers:
        samples, images, _ = mps.example("lookalikes")
        return {"images": images, "curves": scan_both_ways(samples, images, self.seed, steps)}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        shares = numbers["curves"].exhaustive.relative
        at_5, at_15, at_30 = (f"{row.min():.2f} to {row.max():.2f}" for row in shares[[AT_5, AT_15, AT_30]])
        ours = f"{at_5} at order 5, {at_15} at 15, and {at_30} at 30."
        return [
            Finding("Shares", "Near 0.25 at all orders, with slight scatter at high ones.", ours),
            *scan_findings([numbers["curves"]]),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        exhaustive, direct = numbers["curves"]
        yield from (rock_map(image.name, image) for image in numbers["images"])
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

    def _measure(self, steps: StepProgress) -> Numbers:
        height = self._sized(200, 1385)
        levels = self._sized((5, 65, 125, 185), (5, 150, 295, 435, 585, 725, 875, 1020, 1165, 1310))
        steps.count = 1 + len(AQUIFER_SAMPLES) * len(levels)
        aquifer = mps.Aquifer(seed=self.seed).run(mps.Geometry((101, 101, height)), progress=steps.next())

        def layer(level: int) -> mps.Grid:
            return mps.Grid(
                aquifer.values[level], name=f"Layer {level}", categorical=True, labels=aquifer.labels
            )

        images = list(map(layer, levels))
        pairs = {}
        for count in AQUIFER_SAMPLES:
            for number, level in enumerate(levels):
                samples = layer(level - 5).sample(count, self.seed)
                pairs[number, count] = scan_both_ways(samples, images, self.seed, steps)
        return {"images": images, "curves": pairs}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        pairs = numbers["curves"]
        count = len(numbers["images"])
        for samples in AQUIFER_SAMPLES:
            leaders = [
                np.argmax(pairs[number, samples].exhaustive.relative[AT_15]) for number in range(count)
            ]
            misses = np.abs(leaders - np.arange(count))
            ours = (
                f"At order 15 that layer leads in {np.sum(misses == 0)} of {count} "
                f"cases, and it or the next in {np.sum(misses <= 1)}."
            )
            yield Finding(f"{samples:,} samples", "The layer just above the samples stands out.", ours)
        largest_share = np.max([pair.exhaustive.relative[0] for pair in pairs.values()])
        yield Finding(
            "Order 1",
            "Proportions alone already separate the layers.",
            f"The largest share is {largest_share * count:.1f} times an even one.",
        )
        yield from scan_findings(pairs.values())

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        images = numbers["images"]
        palette = palette_of(images)
        for image in images:
            yield rock_map(image.name, image, palette=palette, key=categories_key(image, palette))
        for number, image in enumerate(images):
            pair = numbers["curves"][number, max(AQUIFER_SAMPLES)]
            yield by_order(f"Samples under {image.name.lower()}", pair.exhaustive)
