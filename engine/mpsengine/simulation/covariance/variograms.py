"""What the simulators that rest on variograms share."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.data.content import content_key
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_fitting import fit_variogram
from mpsengine.fitting.variogram_models import EXAMPLE, VariogramModel, as_variogram_models
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.site.domain.hard_data import LoneVariable

ModelFit: TypeAlias = "partial[VariogramModel]"  # It takes the flat values of a grid, and its geometry.


@dataclass(frozen=True)
class VariogramSettings:
    """The parameters of a simulator that say what its variogram models are. They are declared below."""

    variogram: str | None
    fit_to: str
    stretch: float


class Variograms(param.String):
    """One or more variogram models, kept as their text."""

    def cleaned(self, value: object) -> str:
        return "; ".join(map(str, as_variogram_models(value)))


def variogram(about_several: str = "") -> "param.Parameter[str | None]":
    """Declare the models. `about_several` goes into the description, to say how several are given."""
    doc = f"The model, such as {EXAMPLE}, in the grid's units{about_several}; by default it is fitted."
    return Variograms(default=None, label="Variogram", doc=doc)


def fit_to() -> "param.Parameter[str]":
    return param.Selector(
        default="image",
        objects=["image", "samples"],
        label="Fit to",
        doc="What the variogram is fitted to, unless it is given.",
    )


def stretch() -> "param.Number[float]":
    return param.Number(
        default=1.0,
        bounds=(0.001, 1000),
        softbounds=(0.2, 3),
        step=0.1,
        label="Range factor",
        doc="Every range of the variogram is multiplied by this.",
    )


def models_for(
    variable: LoneVariable, settings: VariogramSettings, fits: Sequence[ModelFit], subject: str
) -> list[VariogramModel]:
    """Give a model for each of `fits`: a stated one, or its fit to the image or the samples.

    One stated model serves all. `subject` says in a refusal what each model is of, such as "category".
    """
    if settings.variogram is not None:
        models = as_variogram_models(settings.variogram)
        if len(models) == 1:
            models = models * len(fits)
        elif len(models) != len(fits):
            or_several = f", or {len(fits)}: one for each {subject}" if len(fits) > 1 else ""
            raise InputError(f"variogram has {len(models)} models. Give one{or_several}.")
    elif settings.fit_to == "samples":
        values = variable.measured.on_grid(variable.measured.values, np.nan)
        models = [fit(values, variable.geometry) for fit in fits]
    else:  # Like patterns, ranges carry over from the image node for node.
        cells = Geometry(variable.image.geometry.size, spacing=variable.geometry.spacing)
        models = [_fitted_to_image(fit, variable.image, cells) for fit in fits]
    return [model.stretched(settings.stretch) for model in models]


_image_models: WeakKeyDictionary[Grid, dict[Hashable, VariogramModel]] = WeakKeyDictionary()


def _fitted_to_image(fit: ModelFit, image: Grid, cells: Geometry) -> VariogramModel:
    """Fit a model once for an image, though each realization may have a plan of its own."""
    models = _image_models.setdefault(image, {})
    key = fit.func, content_key(fit.args), cells
    if key not in models:
        models[key] = fit(image.values.ravel(), cells)
    return models[key]


def fit_normal_scores(transform: NormalScores, values: np.ndarray, geometry: Geometry) -> VariogramModel:
    return fit_variogram(transform.scores(values), geometry, ("cubic", "spherical"))


def models_text(models: Sequence[VariogramModel]) -> str:
    """Write models as the parameter `variogram` takes them. If all are alike, one stands for them."""
    texts = [str(model) for model in models]
    if len(set(texts)) == 1:
        return texts[0]
    return "; ".join(texts)
