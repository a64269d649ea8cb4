"""Rezaee's checks of what bunches keep: histogram, variogram, connectivity, a gap in the data, and 3-D."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.methods import Traits
from mpsviz.cases.bunches import PAPER, dykes, stones
from mpsviz.cases.case import Case, Finding, StepProgress, series_text
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, rock_map, scaled_map
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import HALF, Figure, Numbers
from mpsviz.plots.style import palette_of

FIGURE_7 = {
    "radii": 15,
    "fraction": 0.8,
    "threshold": 0.01,
    "neighbors": 150,
    "path": "unilateral",
    "bunch": 25,
}
BUNCHES = (1, 9, 25, 49)
LAGS = 40
AT_EACH = "at bunches of 1, 9, 25 and 49"


def mean_curves(
    image: mps.Grid, ensembles: dict[int, mps.Ensemble], statistic: Callable[[mps.Grid], pd.Series]
) -> pd.DataFrame:
    """Tabulate a statistic: a column for the image, and one for the mean of each bunch's realizations."""
    columns = {REFERENCE: statistic(image)}
    for bunch, ensemble in ensembles.items():
        columns[f"Bunch {bunch}"] = pd.concat(map(statistic, ensemble), axis=1).mean(axis=1)
    return pd.DataFrame(columns)


def largest_gaps(table: pd.DataFrame) -> pd.Series:
    """Give each column's largest distance from the image's."""
    return table.drop(columns=REFERENCE).sub(table[REFERENCE], axis=0).abs().max()


class AtEachBunch(Case):
    """A study that simulates an image at each of `BUNCHES`."""

    takes_image = True

    def _ensembles(self, image: mps.Grid, steps: StepProgress) -> dict[int, mps.Ensemble]:
        ensembles = {}
        for bunch in BUNCHES:
            settings = FIGURE_7 | {"bunch": bunch, "realizations": self._sized(3, 20), "seed": self.seed}
            ensembles[bunch] = mps.DirectSampling.as_published(**settings).run(image, progress=steps.next())
        return ensembles

    def _maps(self, image: mps.Grid, ensembles: dict[int, mps.Ensemble]) -> Iterable[Figure]:
        palette = palette_of([image])
        name = image.name or REFERENCE
        yield rock_map(name, image)
        for bunch in 1, 9, 49:
            yield rock_map(f"{name}, bunch {bunch}", ensembles[bunch][0], palette=palette)


class HistogramAndVariogram(AtEachBunch):
    traits = Traits("Rezaee: histogram and variogram")
    _source = f"{PAPER}, sections 6.1 and 6.2"
    question = "Do bunches keep the histogram and the variogram of a continuous image?"
    explanation = "The stones are a synthetic stand-in for the paper's wall. The settings are its figure 7's."
    background = (
        "Direct sampling never looks at a histogram or a variogram, so nothing forces it to keep them. The "
        "authors simulated two continuous images at four bunch sizes, and found that both statistics were "
        "kept about as well with large bunches as with none. They make no such claim for facies.\n\n"
        "Each coloured curve is the mean over the realizations, and the grey one is the training image's. "
        "If the paper is right, the coloured curves lie together, near the grey one."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = len(BUNCHES)
        image = self._image or stones(self._sized(60, 150))
        ensembles = self._ensembles(image, steps)
        edges = np.linspace(np.nanmin(image.values), np.nanmax(image.values), 21)

        def cumulative(grid: mps.Grid) -> pd.Series:
            known = grid.values[~np.isnan(grid.values)]
            return pd.Series([np.mean(known <= edge) for edge in edges], edges)

        def variogram(grid: mps.Grid) -> pd.Series:
            return statistics.variogram(grid, lags=LAGS // 2)["variogram"] / np.nanvar(image.values)

        return {
            "image": image,
            "made": ensembles,
            "histograms": mean_curves(image, ensembles, cumulative),
            "variograms": mean_curves(image, ensembles, variogram),
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        histograms = series_text(largest_gaps(numbers["histograms"]), ".2f")
        variograms = series_text(largest_gaps(numbers["variograms"]), ".2f")
        return [
            Finding(
                f"Histogram, {AT_EACH}",
                "It is reasonably well kept, and alike at all four.",
                f"The cumulative histogram is off by at most {histograms}.",
            ),
            Finding("Variogram", "It changes little.", f"It is off by at most {variograms} of the sill."),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        yield from self._maps(numbers["image"], numbers["made"])
        yield curves("Cumulative histogram", numbers["histograms"], "Value", "Share below").sized(HALF)
        yield curves("Variogram", numbers["variograms"], "Distance", "Share of the sill").sized(HALF)


class Connectivity(AtEachBunch):
    traits = Traits("Rezaee: connectivity")
    _source = f"{PAPER}, section 6.3"
    question = "Do channels and dykes stay whole when bunches are pasted?"
    explanation = "The channels and dykes are synthetic stand-ins. The settings are the paper's figure 7's."
    background = (
        "Channels carry fluid and dykes block it, but only while they are unbroken. The authors measured the "
        "chance that two nodes of channel lie in one body, and the total area of the dykes. They found both "
        "close to the training image's, with connectivity best at the larger bunches.\n\n"
        "Their events had up to 150 nodes, so that a bunch sees all that surrounds it. In the chart, a curve "
        "that falls under the grey one means channels that end where the image's go on."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 2 * len(BUNCHES)
        image = self._image or channels(self._sized(60, 100))
        dyke_image = dykes()
        ensembles = self._ensembles(image, steps)
        dyke_ensembles = self._ensembles(dyke_image, steps)
        body = image.categories[-1] if image.categorical else np.nanmedian(image.values)
        along = max("xy", key=lambda axis: statistics.connectivity(image, axis, LAGS, body).mean())
        return {
            "trials": [(image, ensembles), (dyke_image, dyke_ensembles)],
            "connectivity": mean_curves(
                image, ensembles, lambda grid: statistics.connectivity(grid, along, LAGS, body)
            ),
            "areas": [
                ensemble.values.mean() / dyke_image.values.mean() for ensemble in dyke_ensembles.values()
            ],
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        in_image, *by_bunch = numbers["connectivity"].iloc[-1]
        return [
            Finding(
                f"Connectivity of channels, {AT_EACH}",
                "It matches fairly well, and best at the larger bunches.",
                f"Over {LAGS} nodes it is {series_text(by_bunch, '.2f')}, against the image's "
                f"{in_image:.2f}.",
            ),
            Finding(
                "Area of the dykes, over the image's",
                "It is close to 1, and a little worse at 25 and 49.",
                f"{series_text(numbers['areas'], '.2f')}.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        for image, ensembles in numbers["trials"]:
            yield from self._maps(image, ensembles)
        yield curves("Connectivity", numbers["connectivity"], "Distance along them", "Chance of being joined")


class GapFilling(Case):
    traits = Traits("Rezaee: a gap in the data")
    takes_image = True
    _source = f"{PAPER}, section 4.2.1"
    question = "Is an ensemble least sure where there are no data?"
    explanation = (
        "The stones are a synthetic stand-in. A tenth of their nodes are hard data, except in the north-east "
        "quarter. The other settings are those of the paper's figure 6."
    )
    background = (
        "The authors took hard data from all of an image but one corner, and simulated it again. The gap "
        "was filled with likely patterns, and the realizations differed most there. They do not say how "
        "dense the data were.\n\n"
        "The E-type is the mean of the realizations, so it blurs where they disagree. The interquartile "
        "range is the width of the middle half of their values: it is 0 where they all agree."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        image = self._image or stones(64)
        _, rows, columns = image.values.shape
        gap = np.zeros(image.values.shape, bool)
        gap[:, rows // 2 :, columns // 2 :] = True
        known = (np.random.default_rng(self.seed).random(gap.shape) < 0.1) & ~gap
        settings = FIGURE_7 | {"neighbors": 50, "realizations": self._sized(8, 20), "seed": self.seed}
        ensemble = mps.DirectSampling.as_published(**settings).run(
            image, samples=np.where(known, image.values, np.nan), progress=steps.next()
        )
        spread = ensemble.interquartile_range()
        shares = spread.values / np.ptp(np.nanquantile(image.values, [0, 1]))
        return {
            "maps": {REFERENCE: image, "Realization": ensemble[0], "E-type": ensemble.etype()},
            "spread": spread,
            "means": [np.nanmean(shares[where]) for where in (known, ~known & ~gap, gap)],
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        yield Finding(
            "Interquartile range: at the data, between them, and in the gap",
            "It is 0 at the data, and much the largest in the gap.",
            f"It is {series_text(numbers['means'], '.3f')} of the image's range.",
        )

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        low, high = np.nanquantile(numbers["maps"][REFERENCE].values, [0, 1]).round(2)
        yield from (scaled_map(name, grid, low, high) for name, grid in numbers["maps"].items())
        yield scaled_map("Interquartile range", numbers["spread"], 0, round((high - low) / 2, 2))


class ThreeDimensions(Case):
    traits = Traits("Rezaee: in 3-D")
    _source = f"{PAPER}, section 4.2.6"
    question = "Do bunches work in 3-D, and keep the share of each facies?"
    explanation = "Both images are synthetic stand-ins. The sizes and the settings are the paper's."
    background = (
        "The authors simulated a carbonate reservoir of several facies, and the porosity of a channel "
        "system. Both looked right. The shares of the facies were good but not perfect, as they expected "
        "with nothing to control them.\n\n"
        "Each pair of pictures is the middle layer and a vertical section. The paper shows one realization, "
        "so the gap here is that of one realization too, as a mean over several."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 2
        geometry = mps.Geometry((60, 37, 11))
        shapes = {"length": (14, 26), "width": (7, 12), "thickness": (3, 6), "azimuth": (70, 110)}
        facies = mps.Objects(shape="ellipsoid", proportions=(0.1, 0.2, 0.3), **shapes).run(
            mps.Geometry(self._sized((34, 40, 14), (51, 62, 20)))
        )
        sand = mps.Objects(width=6, thickness=4, amplitude=4, wavelength=40, azimuth=(80, 100)).run(geometry)
        porosity = mps.GaussianImage(mean=(5, 22), variance=6).run(background=sand)
        settings = FIGURE_7 | {"seed": self.seed}
        of_facies = mps.DirectSampling.as_published(**settings, realizations=self._sized(2, 10)).run(
            facies, geometry, progress=steps.next()
        )
        of_porosity = mps.DirectSampling.as_published(**settings | {"fraction": 0.7}).run(
            porosity, mps.Geometry(self._sized((30, 30, 11), (50, 50, 20))), progress=steps.next()
        )
        shares = pd.concat(map(statistics.proportions, of_facies), axis=1)
        gaps = shares.sub(statistics.proportions(facies), axis=0, fill_value=0).fillna(0).abs().max()
        pairs = {"Facies": (facies, of_facies[0]), "Porosity": (porosity, of_porosity[0])}
        return {"pairs": pairs, "gap": gaps.mean()}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        image, realization = (grid.values for grid in numbers["pairs"]["Porosity"])
        return [
            Finding("Largest gap in a facies' share", "0.06, by its table 3.", f"{numbers['gap']:.2f}."),
            Finding(
                "Porosity: mean and standard deviation",
                "It shows only a picture.",
                f"{realization.mean():.1f} and {realization.std():.1f}, "
                f"against {image.mean():.1f} and {image.std():.1f}.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        for name, pair in numbers["pairs"].items():
            palette = palette_of(pair)
            for role, grid in zip(("image", "realization"), pair, strict=True):
                yield rock_map(f"{name}: {role}", grid, palette=palette, key=categories_key(grid, palette))
                across = Section(1, grid.geometry.size[1] // 2)
                yield rock_map(f"{name}: {role}, in section", grid, section=across, palette=palette)
