"""What the simulators that rest on variograms share."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import EXAMPLE, Model, models_of
from mpsengine.site.domain.hard_data import LoneVariable


class VariogramSettings(Protocol):
    """The parameters of a simulator that say what its variogram models are."""

    @property
    def variogram(self) -> str | None: ...
    @property
    def fit_to(self) -> str: ...
    @property
    def stretch(self) -> float: ...


class Variograms(param.String):
    """One or more variogram models, kept as their text."""

    def cleaned(self, value: object) -> str:
        return "; ".join(map(str, models_of(value)))


def variogram(several: str) -> "param.Parameter[str | None]":
    doc = f"The model, such as {EXAMPLE}, in the grid's units{several}; by default it is fitted."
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
    variable: LoneVariable,
    method: VariogramSettings,
    fits: Sequence[Callable[[np.ndarray, Geometry], Model]],
    each: str,
) -> list[Model]:
    """One for each of `fits`, which take the image's or the samples' values. One given model serves all."""
    if method.variogram is not None:
        models = models_of(method.variogram)
        if len(models) not in (1, len(fits)):
            either = f", or {len(fits)}: one for each {each}" * (len(fits) > 1)
            raise InputError(f"variogram has {len(models)} models. Give one{either}.")
        models *= len(fits) // len(models)
    elif method.fit_to == "samples":
        values = variable.measured.on_grid(variable.measured.values, np.nan)
        models = [fit(values, variable.geometry) for fit in fits]
    else:  # Like patterns, ranges carry over from the image node for node.
        cells = Geometry(variable.image.geometry.size, spacing=variable.geometry.spacing)
        models = [fit(variable.image.values.ravel(), cells) for fit in fits]
    return [model.stretched(method.stretch) for model in models]


def models_text(models: Sequence[Model]) -> str:
    texts = list(map(str, models))
    return "; ".join(texts[:1] if len(set(texts)) == 1 else texts)
