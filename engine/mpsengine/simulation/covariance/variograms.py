"""What the simulators that rest on variograms share."""

import threading
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import param
from cachetools import LRUCache, cached

from mpsengine.core.errors import InputError, warn
from mpsengine.data.content import content_key
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.sample_variograms import SampleVariogram, fit_sample_variogram
from mpsengine.fitting.variogram_fitting import fit_variogram
from mpsengine.fitting.variogram_models import EXAMPLE, VariogramModel, as_variogram_models
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.site.domain.domain import Domain, SampleImage
from mpsengine.site.domain.hard_data import LoneVariable, holes_of

ModelFit: TypeAlias = "partial[VariogramModel]"  # It takes the flat values of a grid, and its geometry.
DENSE_SHARE = 0.25  # Of the nodes.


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
    domain: Domain,
    settings: VariogramSettings,
    fits: Sequence[ModelFit],
    subject: str,
    is_hidden: bool = False,
) -> list[VariogramModel]:
    """Give a model for each of `fits`: a stated one, or its fit to the image or the samples.

    One stated model serves all. `subject` says in a refusal what each model is of, such as "category".
    A model `is_hidden` if it is of a field that the rock is cut from, and not of the values themselves.
    """
    variable = LoneVariable(domain)
    if settings.variogram is not None:
        models = as_variogram_models(settings.variogram)
        if len(models) == 1:
            models = models * len(fits)
        elif len(models) != len(fits):
            or_several = f", or {len(fits)}: one for each {subject}" if len(fits) > 1 else ""
            raise InputError(f"variogram has {len(models)} models. Give one{or_several}.")
    elif settings.fit_to == "samples" or isinstance(variable.image, SampleImage):
        models = _fitted_to_samples(domain, fits, is_hidden)
    else:  # Like patterns, ranges carry over from the image node for node.
        cells = Geometry(variable.image.geometry.size, spacing=variable.geometry.spacing)
        models = [_fitted_to_image(fit, variable.image, cells) for fit in fits]
    return [model.stretched(settings.stretch) for model in models]


def _fitted_to_samples(domain: Domain, fits: Sequence[ModelFit], is_hidden: bool) -> list[VariogramModel]:
    """Fit by likelihood, unless the samples are so dense that they are an image."""
    measured = LoneVariable(domain).measured
    is_dense = len(measured.nodes) > DENSE_SHARE * domain.geometry.nodes
    is_constant = len(np.unique(measured.values)) == 1
    if is_dense or is_constant:
        return [_binned(fit, measured) for fit in fits]
    fitted = likeliest_variogram(holes_of(domain), measured.values, measured.image.categorical)
    if fitted.caution:
        warn(fitted.caution)
    models = [_binned(fit, measured) if is_hidden else fitted.model for fit in fits]
    return [fitted.spanning(model, domain.range_share) for model in models]


def _key_of_samples(holes: Holes, values: np.ndarray, categorical: bool) -> Hashable:
    return content_key([holes.geometry, holes.nodes, holes.numbers, values]), categorical


@cached(LRUCache(maxsize=8), _key_of_samples, threading.Lock())  # Each realization has a plan of its own.
def likeliest_variogram(holes: Holes, values: np.ndarray, categorical: bool) -> SampleVariogram:
    """Fit the model that the rocks' indicators share, or that of the values' normal scores."""
    if not categorical:
        return fit_sample_variogram(
            holes, NormalScores(values).scores(values)[:, None], ("exponential", "gaussian")
        )
    indicators = values[:, None] == np.unique(values)
    return fit_sample_variogram(holes, indicators - indicators.mean(axis=0), ("exponential",))


def _key_of_binned(fit: ModelFit, variable: LoneVariable) -> Hashable:
    return fit.func, content_key([fit.args, variable.geometry, variable.nodes, variable.values])


@cached(LRUCache(maxsize=32), _key_of_binned, threading.Lock())
def _binned(fit: ModelFit, variable: LoneVariable) -> VariogramModel:
    return fit(variable.on_grid(variable.values, np.nan), variable.geometry)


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
