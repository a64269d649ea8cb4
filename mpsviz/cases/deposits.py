"""Simulators on a deposit: Pérez's porphyry, and the kimberlite of Robles-Stefoni and Dimitrakopoulos."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.core.method import Traits
from mpsengine.data.grid import Categories
from mpsengine.images.stand_ins import DRILLING, drill_holes
from mpsviz.cases.case import Case, Finding, Stages, series_text, timed_run
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, rock
from mpsviz.lessons.topic import HALF, THIRD, Figure, Numbers
from mpsviz.plots.sections import Section
from mpsviz.plots.style import palette_of

RADII = (20, 20, 10)
PIPE, XENOLITH = [1, 2, 3], 3


def sections(image: mps.Grid, made: dict[str, mps.Grid], section: Section) -> list[Figure]:
    palette = palette_of([image])
    grids = {REFERENCE: image, **made}
    return [
        rock(name, grid, section=section, palette=palette, key=categories_key(grid) if grid is image else ())
        for name, grid in grids.items()
    ]


def summed_up(table: pd.DataFrame) -> pd.DataFrame:
    """With a row for each realization, and then the mean and the extremes."""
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

    def _measure(self, stages: Stages) -> Numbers:
        size, holes, count, events = self._sized(((36, 26, 18), 50, 2, 1500), ((90, 65, 42), 300, 20, 10_000))
        stages.count = 6 + count
        image = mps.Porphyry().run(mps.Geometry(size, spacing=(25, 25, 15)))
        samples = drill_holes(image, holes, *DRILLING["porphyry"][1:], self.seed)
        mask = ~np.isnan(image.values)
        shared = {"radii": RADII, "realizations": count, "seed": self.seed}
        methods = {
            "Indicator": mps.IndicatorSimulation(
                neighbors=24, sample_neighbors=16, fit_to="samples", proportions_from="samples", **shared
            ),
            **{
                f"Direct, {each:g}": mps.DirectSampling.as_published(
                    threshold=each, neighbors=30, fraction=1, **shared
                )
                for each in (0.2, 0)
            },
        }
        scan = {"radii": RADII, "fraction": 0.1, "max_events": events, "seed": self.seed}
        made = {
            name: each.run(image, samples=samples, mask=mask, progress=stages())
            for name, each in methods.items()
        }
        checks = {
            name: mps.Validation(spacing=10, **scan).run(each, progress=stages())
            for name, each in made.items()
        }
        selection = mps.Selection(orders=25, scan="direct", **scan)
        shares = [
            selection.run(samples, grids, image.geometry, progress=stages()).relative
            for grids in zip(*made.values(), strict=True)
        ]
        return {
            "image": image,
            "first": {name: each[0] for name, each in made.items()},
            **{
                measure: pd.DataFrame({name: getattr(each, measure) for name, each in checks.items()})
                for measure in ("quality", "completeness")
            },
            "relative": pd.DataFrame(shares, columns=list(made)),
        }

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        order = "for indicator simulation, and direct sampling at thresholds 0.2 and 0"
        for name, subject, theirs in (
            ("quality", f"Quality (table 13), {order}", "0.299, 0.556, 0.606"),
            ("completeness", "Completeness (table 13)", "0.479, 0.516, 0.565"),
            ("relative", "Relative compatibility (table 14)", "0.290, 0.296, 0.414"),
        ):
            yield Finding(subject, theirs, series_text(found[name].mean()))

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        titles = {
            "quality": "Table 13: quality",
            "completeness": "Table 13: completeness",
            "relative": "Table 14: relative compatibility",
        }
        image = found["image"]
        yield from sections(image, found["first"], Section(2, image.geometry.size[2] * 3 // 5))
        yield from (Figure(title, summed_up(found[name]), width=THIRD) for name, title in titles.items())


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

    def _measure(self, stages: Stages) -> Numbers:
        size, holes, count, envelope = self._sized(((24, 28, 36), 14, 2, 2), ((54, 63, 81), 50, 10, 5))
        stages.count = 4
        image = mps.Kimberlite().run(mps.Geometry(size, spacing=(10, 10, 10)))
        drilled = mps.Kimberlite(seed=self.seed + 1).run(image.geometry)
        samples = drill_holes(drilled, holes, *DRILLING["kimberlite"][1:], self.seed)
        shared = {"realizations": count, "envelope": envelope, "seed": self.seed}
        methods = {
            "SNESIM": mps.Snesim(template=80, radii=5, multigrids=3, **shared),
            "FILTERSIM": mps.Filtersim.as_published(
                template=(5, 5, 7), patch=(3, 3, 5), multigrids=2, partition="cross", **shared
            ),
        }

        def cumulants(data: mps.Grid | mps.Samples, indicator: Categories) -> mps.Grid:
            return statistics.cumulants(data, ("x", "y", "-z"), size, image.geometry, indicator)

        references = [cumulants(image, PIPE), cumulants(image, XENOLITH), cumulants(samples, PIPE)]
        made, errors = {}, {}
        for name, method in methods.items():
            made[name] = timed_run(method, image, None, samples, stages())
            rows, progress = [], stages()
            for done, grid in enumerate(made[name], 1):
                pipe, rafts = cumulants(grid, PIPE), cumulants(grid, XENOLITH)
                pairs = zip((pipe, rafts, pipe), references, strict=True)
                rows.append([statistics.cumulant_error(*pair, rescale=True) for pair in pairs])
                if progress:
                    progress(done, count)
            errors[name] = pd.DataFrame(rows, columns=["Pipe", "Xenoliths", "Pipe, against the holes"])
        nodes, values = made["SNESIM"].migration.nodes, made["SNESIM"].migration.values
        conflict = np.mean(image.values.flat[nodes] != values)
        return {"image": image, "made": made, "errors": errors, "conflict": conflict}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        def errors(column: str) -> str:
            own = [each[column] for each in found["errors"].values()]
            return (
                f"{series_text([each.mean() for each in own], '.1%')}; squared, "
                f"{series_text([(each**2).mean() for each in own], '.1%')}"
            )

        snesim, filtersim = found["made"].values()
        shares = [np.mean(each.values == XENOLITH) for each in (found["image"], snesim, filtersim)]
        return [
            Finding(
                "The holes and the training image",
                "They do not wholly agree.",
                f"They differ at {found['conflict']:.0%} of the samples.",
            ),
            Finding("Error on the pipe, for SNESIM and FILTERSIM", "0.7%, 2.1%", errors("Pipe")),
            Finding("Error on the xenoliths", "25.1%, 13.7%", errors("Xenoliths")),
            Finding(
                "Error on the pipe, against the holes", "27.6%, 27.4%", errors("Pipe, against the holes")
            ),
            Finding(
                "Xenoliths' share",
                "Both methods give too little.",
                "{:.2%} in the image; {:.2%} and {:.2%}.".format(*shares),
            ),
            Finding(
                "FILTERSIM's time",
                "48 times SNESIM's 347 s.",
                f"{filtersim.seconds / snesim.seconds:.1f} times SNESIM's {snesim.seconds:.1f} s.",
            ),
        ]

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        image, made = found["image"], found["made"]
        first = {name: each[0] for name, each in made.items()}
        section = Section(1, image.geometry.size[1] // 2)
        yield from (each.sized(THIRD) for each in sections(image, first, section))
        stacks = {REFERENCE: image.values[None], **{name: each.values for name, each in made.items()}}
        for code in 1, 2, XENOLITH:
            levels = {name: pd.Series((each == code).mean(axis=(0, 2, 3))) for name, each in stacks.items()}
            title = image.labels[code].capitalize()
            yield curves(title, levels, "Level, from the bottom", "Proportion").sized(THIRD)
        for name, errors in found["errors"].items():
            yield Figure(f"{name}'s errors", summed_up(errors), width=HALF)
