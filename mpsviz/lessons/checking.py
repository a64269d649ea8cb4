"""The lesson on quality, completeness and copies."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.figures import bars, rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, integer_slider
from mpsviz.plots.maps import section_raster
from mpsviz.plots.sections import MAP
from mpsviz.plots.style import palette_of
from mpsviz.plots.validation import VEIL

SIDE = 100


class Checking(Lesson):
    candidate = choice(
        ["direct sampling", "indicator simulation", "all shale", "a copy"],
        "Realization",
        "This is checked against the training image.",
    )
    spacing = integer_slider(
        4, 1, 20, "Spacing", "An event keeps one in this many nodes, so a wider one tests larger shapes."
    )

    key = "quality"
    traits = Traits("C3. Quality and completeness")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels(SIDE)
        realization = self._realization_of(image, progress)
        with collected_warnings():  # That sand is missing is the point.
            check = mps.Validation(spacing=self.spacing).run(realization, image, progress=progress)
        return {"check": check, "copied": float(np.nan_to_num(check.verbatim_copy[0]))}

    def scene(self, numbers: Numbers) -> Scene:
        check = numbers["check"]
        palette = palette_of([check.image])
        key = [("fails", VEIL["cmap"][0])]

        def veiled(title: str, grid: mps.Grid, is_matched: np.ndarray) -> Figure:
            veil = section_raster(np.where(is_matched[0, 0] == 0, 0, np.nan), grid.geometry, MAP, "veil")
            veil = veil.relabel(group="Veil").opts(alpha=0.7, **VEIL)
            return rock_map(title, grid, veil, palette=palette, key=key)

        scores = {
            "Quality": check.quality[0],
            "Completeness": check.completeness[0],
            "Copied": numbers["copied"],
        }
        return Scene(
            check.verdict,
            [
                veiled("Realization: what it invents", check.realizations[0], check.found),
                veiled("Image: what it forgets", check.image, check.image_found),
                bars("Scores", scores, "Share").sized(280),
            ],
        )

    def _realization_of(self, image: mps.Grid, progress: Progress | None) -> mps.Grid:
        if self.candidate == "direct sampling":
            return mps.DirectSampling.as_published().run(image, progress=progress)[0]
        if self.candidate == "indicator simulation":
            return mps.IndicatorSimulation().run(image, progress=progress)[0]
        if self.candidate == "all shale":
            return mps.Grid(np.zeros(image.geometry.shape), categorical=True)
        return image
