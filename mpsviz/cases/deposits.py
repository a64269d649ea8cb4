"""Simulators on a deposit: Pérez's porphyry, and the kimberlite of Robles-Stefoni and Dimitrakopoulos."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.frontend.building import DRILLING
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.sites import Site
from mpsviz.cases.case import Case, Finding, StepProgress, series_text, timed_run
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, rock_map
from mpsviz.lessons.topic import HALF, THIRD, Figure, Numbers
from mpsviz.plots.style import palette_of

RADII = (20, 20, 10)
PIPE = [1, 2, 3]  # The codes of all the rocks inside it.
XENOLITH = 3


def section_maps(image: mps.Grid, realizations: dict[str, mps.Grid], section: Section) -> list[Figure]:
    """Draw one section of the image, with its key, and of each realization."""
    palette = palette_of([image])
    return [
        rock_map(REFERENCE, image, section=section, palette=palette, key=categories_key(image)),
        *(rock_map(name, grid, section=section, palette=palette) for name, grid in realizations.items()),
    ]


def with_summary_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Number the realizations' rows from 1, and add their mean and extremes."""
    rows = pd.concat([table.set_axis(range(1, len(table) + 1)), table.agg(["mean", "min", "max"])])
    return rows.rename_axis("Realization").reset_index()


class PorphyryModels(Case):
    traits = Traits("Pérez 4: a porphyry deposit")
    _source = "Pérez (2013), section 4.3"
    question = "Do validation and selection tell a good model from a poor one?"
    explanation = (
        "The deposit and its holes are a synthetic stand-in for Escondida Norte, so the variograms are "
        "fitted to those holes. The other settings are those of the thesis's tables 10 to 12, with a "
        "spacing of 10, and events drawn at random."
    )
    background = (
        "The thesis models a copper deposit three times: by indicator simulation, which knows only "
        "variograms, and by direct sampling with a loose and a strict threshold. A useful score should "
        "rank them in that order.\n\n"
        "Quality and completeness compare each model with the training image, as in lesson C3. Relative "
        "compatibility treats the three models as candidate images, and lets the holes vote. Higher is "
        "better in all three."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        count = self._sized(2, 20)
        steps.count = 6 + count
        geometry = mps.Geometry(self._sized((36, 26, 18), (90, 65, 42)), spacing=(25, 25, 15))
        image = mps.Porphyry().run(geometry)
        samples = DRILLING["porphyry"].drill(image, self._sized(50, 300), self.seed)
        mask = ~np.isnan(image.values)

        shared = {"radii": RADII, "realizations": count, "seed": self.seed}
        direct = {"neighbors": 30, "fraction": 1, **shared}
        methods = {
            "Indicator": mps.IndicatorSimulation(
                neighbors=24, sample_neighbors=16, fit_to="samples", proportions_from="samples", **shared
            ),
            "Direct, 0.2": mps.DirectSampling.as_published(threshold=0.2, **direct),
            "Direct, 0": mps.DirectSampling.as_published(threshold=0, **direct),
        }
        ensembles = {
            name: method.run(image, samples=samples, mask=mask, progress=steps.next())
            for name, method in methods.items()
        }

        scan = {"radii": RADII, "fraction": 0.1, "max_events": self._sized(1500, 10_000), "seed": self.seed}
        validation = mps.Validation(spacing=10, **scan)
        checks = {
            name: validation.run(ensemble, progress=steps.next()) for name, ensemble in ensembles.items()
        }
        selection = mps.Selection(orders=25, scan="direct", **scan)
        shares = [
            selection.run(samples, one_of_each, image.geometry, progress=steps.next()).relative
            for one_of_each in zip(*ensembles.values(), strict=True)
        ]
        return {
            "image": image,
            "first": {name: ensemble[0] for name, ensemble in ensembles.items()},
            "quality": pd.DataFrame({name: check.quality for name, check in checks.items()}),
            "completeness": pd.DataFrame({name: check.completeness for name, check in checks.items()}),
            "relative": pd.DataFrame(shares, columns=list(ensembles)),
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        order = "for indicator simulation, and direct sampling at thresholds 0.2 and 0"
        for name, subject, theirs in (
            ("quality", f"Quality (table 13), {order}", "0.299, 0.556, 0.606"),
            ("completeness", "Completeness (table 13)", "0.479, 0.516, 0.565"),
            ("relative", "Relative compatibility (table 14)", "0.290, 0.296, 0.414"),
        ):
            yield Finding(subject, theirs, series_text(numbers[name].mean()))

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        titles = {
            "quality": "Table 13: quality",
            "completeness": "Table 13: completeness",
            "relative": "Table 14: relative compatibility",
        }
        image = numbers["image"]
        yield from section_maps(image, numbers["first"], Section(2, image.geometry.size[2] * 3 // 5))
        for measure, title in titles.items():
            yield Figure(title, with_summary_rows(numbers[measure]), width=THIRD)


class KimberlitePipe(Case):
    traits = Traits("Robles-Stefoni: a kimberlite pipe")
    _source = "Robles-Stefoni and Dimitrakopoulos (2016)"
    question = "SNESIM or FILTERSIM for a diamond pipe?"
    explanation = (
        "The training image is a synthetic stand-in for the Fox pipe. The holes go through another pipe, so "
        "they disagree with it, as the paper's do. The settings are the paper's, and FILTERSIM is the "
        "published method. Errors are between fourth-order cumulant maps, each rescaled to run from 0 to 1."
    )
    background = (
        "The authors modelled a diamond pipe with SNESIM and with FILTERSIM. Their training image was a "
        "geologist's interpretation of the same pipe, and the holes did not wholly agree with it. They "
        "judged the results by fourth-order cumulants, which lesson C4 introduces.\n\n"
        "They found that both methods follow the training image's cumulants far more closely than the "
        "holes'. So where the two conflict, the image wins. An error of 0 would be a perfect match. The "
        "xenoliths are rare blocks of host rock inside the pipe."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 4
        size = self._sized((24, 28, 36), (54, 63, 81))
        image = mps.Kimberlite().run(mps.Geometry(size, spacing=(10, 10, 10)))
        drilled_pipe = mps.Kimberlite(seed=self.seed + 1).run(image.geometry)
        samples = DRILLING["kimberlite"].drill(drilled_pipe, self._sized(14, 50), self.seed)
        shared = {"realizations": self._sized(2, 10), "envelope": self._sized(2, 5), "seed": self.seed}
        methods = {
            "SNESIM": mps.Snesim(template=80, radii=5, multigrids=3, **shared),
            "FILTERSIM": mps.Filtersim.as_published(
                template=(5, 5, 7), patch=(3, 3, 5), multigrids=2, partition="cross", **shared
            ),
        }

        def cumulants(data: mps.Grid | mps.Samples, indicator: int | list[int]) -> mps.Grid:
            return statistics.cumulants(data, ("x", "y", "-z"), size, image.geometry, indicator)

        image_pipe = cumulants(image, PIPE)
        image_xenoliths = cumulants(image, XENOLITH)
        holes_pipe = cumulants(samples, PIPE)

        def errors_of(realization: mps.Grid) -> dict[str, float]:
            pipe = cumulants(realization, PIPE)
            xenoliths = cumulants(realization, XENOLITH)
            return {
                "Pipe": statistics.cumulant_error(pipe, image_pipe, rescale=True),
                "Xenoliths": statistics.cumulant_error(xenoliths, image_xenoliths, rescale=True),
                "Pipe, against the holes": statistics.cumulant_error(pipe, holes_pipe, rescale=True),
            }

        site = Site.of(samples)
        ensembles = {}
        errors = {}
        for name, method in methods.items():
            ensembles[name] = timed_run(method, site, image, steps.next())
            progress = steps.next()
            rows = []
            for realization in ensembles[name]:
                rows.append(errors_of(realization))
                if progress:
                    progress(len(rows), method.realizations)
            errors[name] = pd.DataFrame(rows)
        migration = ensembles["SNESIM"].migration
        conflict = np.mean(image.values.flat[migration.nodes] != migration.values)
        return {"image": image, "made": ensembles, "errors": errors, "conflict": conflict}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        def errors(column: str) -> str:
            tables = numbers["errors"].values()
            means = [table[column].mean() for table in tables]
            mean_squares = [(table[column] ** 2).mean() for table in tables]
            return f"{series_text(means, '.1%')}; squared, {series_text(mean_squares, '.1%')}"

        snesim, filtersim = numbers["made"].values()
        in_image, by_snesim, by_filtersim = (
            np.mean(model.values == XENOLITH) for model in (numbers["image"], snesim, filtersim)
        )
        return [
            Finding(
                "The holes and the training image",
                "They do not wholly agree.",
                f"They differ at {numbers['conflict']:.0%} of the samples.",
            ),
            Finding("Error on the pipe, for SNESIM and FILTERSIM", "0.7%, 2.1%", errors("Pipe")),
            Finding("Error on the xenoliths", "25.1%, 13.7%", errors("Xenoliths")),
            Finding(
                "Error on the pipe, against the holes", "27.6%, 27.4%", errors("Pipe, against the holes")
            ),
            Finding(
                "Xenoliths' share",
                "Both methods give too little.",
                f"{in_image:.2%} in the image; {by_snesim:.2%} and {by_filtersim:.2%}.",
            ),
            Finding(
                "FILTERSIM's time",
                "48 times SNESIM's 347 s.",
                f"{filtersim.seconds / snesim.seconds:.1f} times SNESIM's {snesim.seconds:.1f} s.",
            ),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        image = numbers["image"]
        ensembles = numbers["made"]
        first_realizations = {name: ensemble[0] for name, ensemble in ensembles.items()}
        for figure in section_maps(image, first_realizations, Section(1, image.geometry.size[1] // 2)):
            yield figure.sized(THIRD)
        stacks = {REFERENCE: image.values[None]}  # Each is [realization, z, y, x].
        stacks |= {name: ensemble.values for name, ensemble in ensembles.items()}
        for code in PIPE:
            levels = {name: pd.Series((stack == code).mean(axis=(0, 2, 3))) for name, stack in stacks.items()}
            title = image.labels[code].capitalize()
            yield curves(title, levels, "Level, from the bottom", "Proportion").sized(THIRD)
        for name, errors in numbers["errors"].items():
            yield Figure(f"{name}'s errors", with_summary_rows(errors), width=HALF)
