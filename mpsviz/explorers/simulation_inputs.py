"""The Simulate page's data, and the widgets that change them."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd
import panel_material_ui as pmui

import mpsengine as mps
from mpsengine.conditioning.domain import Domain, checked_domain
from mpsengine.data.geometry import check_geometry
from mpsengine.data.grid import distinct_names
from mpsengine.data.tables import as_samples
from mpsengine.images.examples import OPENING_EXAMPLE
from mpsviz.explorers.simulate.arrows import checked_arrows
from mpsviz.plots.slices import Arrow
from mpsviz.plots.style import short
from mpsviz.widgets.parameters import from_text

EXAMPLE_SAMPLES = 100  # All of an example's samples would leave the realizations little freedom.
REALIZATIONS = 10


def example_count(samples: mps.Samples | None) -> int:
    """How many of an example's samples a simulator starts with. Holes are kept whole."""
    return 0 if samples is None else EXAMPLE_SAMPLES if samples.holes is None else len(samples)


def opening_example() -> tuple[mps.Grid, mps.Geometry, mps.Samples]:
    """What a page simulates when it is given nothing."""
    samples, (_, image, _), geometry = mps.example(OPENING_EXAMPLE)
    return image, geometry, samples.subset(EXAMPLE_SAMPLES)


class Inputs(NamedTuple):
    image: Any
    geometry: mps.Geometry
    samples: Any
    mask: Any
    arrows: tuple[Arrow, ...]
    arrow_tolerance: float
    first_image: mps.Grid  # `image` may be an array, or a list of variables

    @property
    def points(self) -> int:
        """How many samples there are to draw from. A grid of samples is always used whole."""
        return len(self.samples) if isinstance(self.samples, mps.Samples) else 0

    def subset(self, count: int) -> Any:
        if count >= self.points:
            return self.samples
        return self.samples.subset(count) if count else None

    @property
    def source(self) -> tuple:
        """What visitors must have in common, to share a result."""
        return self[:-1]

    def for_run(self, sample_count: int) -> dict[str, Any]:
        return {
            "image": self.image,
            "geometry": self.geometry,
            "samples": self.subset(sample_count),
            "mask": self.mask,
        }

    def to_advise_on(self, sample_count: int) -> Domain:
        """Samples that cannot be used are left out, since it is for the run to say what is wrong."""
        try:
            return checked_domain(**self.for_run(sample_count), kept=1)
        except mps.InputError:
            return checked_domain(self.image, self.geometry, None, self.mask, 1)


def checked_inputs(
    image: Any, geometry: Any, samples: Any, mask: Any, arrows: Any = (), arrow_tolerance: float = 0
) -> Inputs:
    samples = as_samples(samples) if isinstance(samples, pd.DataFrame) else samples
    # Points are checked by the run, which may use none of them.
    points_only = isinstance(samples, mps.Samples)
    domain = checked_domain(image, geometry, None if points_only else samples, mask, 1)
    return Inputs(
        image,
        domain.geometry,
        samples,
        mask,
        checked_arrows(arrows),
        arrow_tolerance,
        domain.variables[0].image,
    )


class DataWidgets:
    """A menu of images and a box for the grid's size. `change` sets a parameter of the page."""

    def __init__(self, change: Callable[[str, Any], None], refuse: Callable[[Exception], None]) -> None:
        self._change, self._refuse = change, refuse
        self._listening = False
        self.choices: dict[str, Any] = {}
        self._geometry: mps.Geometry
        self.candidates: Sequence[mps.Grid] = ()
        self.menu: Any = pmui.Select(
            label="Training image", options=[], size="small", sizing_mode="stretch_width"
        )
        self.size: Any = pmui.TextInput(
            label="Grid size",
            description="Nodes along x, y and z.",
            size="small",
            sizing_mode="stretch_width",
        )
        self.menu.param.watch(self._choose, "value")
        self.size.param.watch(self._resize, "value")

    def show(self, image: Any, geometry: mps.Geometry) -> None:
        self._listening, self._geometry = False, geometry
        if not any(image is each for each in self.candidates) and not any(
            image is each for each in self.choices.values()
        ):
            self.candidates = [image]
        named = tuple(each if isinstance(each, mps.Grid) else mps.Grid([[0]]) for each in self.candidates)
        numbered = len(named) > 1
        choices: dict[str, Any] = {
            f"{number}. " * numbered + short(name): each
            for number, (name, each) in enumerate(zip(distinct_names(named), self.candidates, strict=True), 1)
        }
        for title, made in _elementary(geometry).items():
            choices[title] = image if self.choices.get(title) is image else made
        title = next((title for title, each in choices.items() if each is image), "Your image")
        self.choices = choices | {title: image}
        self.menu.param.update(options=list(self.choices), value=title)
        self.size.value = ", ".join(map(str, geometry.size))
        self._listening = True

    def _choose(self, event: Any) -> None:
        if self._listening:
            self._change("image", self.choices[event.new])

    def _resize(self, event: Any) -> None:
        if not self._listening:
            return
        size = from_text(event.new.replace("×", " ").replace("x", " "))
        try:
            if not isinstance(size, tuple):
                raise mps.InputError(f"Grid size is {event.new!r}. Give two or three numbers, as 200, 150.")
            geometry = mps.Geometry(size, self._geometry.origin, self._geometry.spacing)
            check_geometry(geometry)
        except mps.InputError as error:
            self._refuse(error)
            self._listening = False
            self.size.value = ", ".join(map(str, self._geometry.size))
            self._listening = True
        else:
            self._change("geometry", geometry)


@lru_cache(maxsize=8)  # So that visitors share the images, and with them their results.
def _elementary(geometry: mps.Geometry) -> dict[str, mps.Grid]:
    """The elementary images that lie as this grid does."""
    spread = [count > 1 for count in geometry.size]
    if sum(spread) < 2:
        return {}
    side, kinds = (40, ("layers", "checkerboard")) if all(spread) else (100, ("lines", "checkerboard"))
    cells = mps.Geometry([side if wide else 1 for wide in spread], spacing=geometry.spacing)
    return {f"Elementary: {kind}": mps.elementary_image(kind, cells) for kind in kinds}
