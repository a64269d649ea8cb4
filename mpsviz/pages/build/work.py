"""The Build page's data, and how well an image suits them."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot, changed_settings, settings_of
from mpsengine.core.wording import value_text
from mpsengine.data.grid import GridLike, distinct_names
from mpsengine.data.space.geometry import check_geometry, resized, restated_geometry
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.images.generator import Generator, renamed
from mpsengine.measures.arguments import is_categorical
from mpsengine.runtime.threads import Progress
from mpsengine.selection.study import ImagesLike, checked_images
from mpsviz.arguments import Arguments
from mpsviz.plots.style import short

MOST_EVENTS = 3000
LONGEST_TITLE = 80


Start: TypeAlias = GridLike | SamplesLike | None  # A generator's background, fractures or contacts.


class BuildInputs(NamedTuple):
    samples: mps.Samples | None
    images: tuple[mps.Grid, ...]
    geometry: mps.Geometry | None
    cells: mps.Geometry  # of the image
    further: Arguments  # for the generator's `run`


class Fit(NamedTuple):
    """The built image is the ranking's last. Without a ranking, `reason` says why."""

    ranking: mps.Ranking | None
    reason: str = ""


def build_inputs(
    kind: type[Generator],
    samples: SamplesLike | None,
    images: ImagesLike | None,
    geometry: mps.Geometry | None,
    size: Sequence[int] | None,
    spacing: Sequence[float] | None,
    start: Start,
) -> BuildInputs:
    if geometry is not None:
        check_geometry(geometry)
    if start is not None and not kind.traits.start:
        raise mps.InputError(f"{kind.traits.title} starts from nothing. Set start to None.")
    is_empty = isinstance(images, list | tuple) and not images
    grids = () if images is None or is_empty else checked_images(images, geometry)
    data = grids[0].geometry if grids else geometry
    if kind.traits.start == "contacts" and start is not None:  # Real holes have a real place.
        data = geometry or data
    model = start.geometry if isinstance(start, mps.Grid) else data or kind.traits.usual_geometry
    if size is None:
        needs_depth = kind.traits.is_solid and model.size[2] == 1 < model.size[1] and start is None
        size = kind.traits.usual_geometry.size if needs_depth else model.size
    check_geometry(cells := restated_geometry(resized(model, size), model.origin, spacing))
    further = {} if start is None else {kind.traits.start: start}
    return BuildInputs(None if samples is None else as_samples(samples), grids, geometry, cells, further)


def starts_for(kind: type[Generator], inputs: BuildInputs, start: Start) -> dict[str, Start]:
    """What the data offer as a generator's further input, by title."""
    choices: dict[str, Start] = {"Nothing": None}
    if kind.traits.start == "contacts":
        if inputs.samples is not None and (not inputs.samples.labels or not is_categorical(inputs.samples)):
            choices["The samples, as contact depths"] = inputs.samples
    elif kind.traits.start:
        for at, (name, each) in enumerate(zip(distinct_names(inputs.images), inputs.images, strict=True), 1):
            if each.categorical:
                choices[f"{at}. {short(name)}, as {kind.traits.start}"] = each
    if not any(each is start for each in choices.values()):
        choices[f"Your {kind.traits.start}"] = start
    return choices


def limited(selection: mps.Selection) -> mps.Selection:
    return mps.Selection(**settings_of(selection) | {"max_events": selection.max_events or MOST_EVENTS})


def fit_of(image: mps.Grid, inputs: BuildInputs, selection: mps.Selection, progress: Progress) -> Fit:
    if inputs.samples is None:
        return Fit(None, "With samples, this page would say how well the image suits them.")
    if inputs.samples is inputs.further.get("contacts"):
        return Fit(None, "The samples serve as its control points, so they cannot test it.")
    rivals = [each for each in inputs.images if each.categorical == image.categorical]
    if inputs.images and not rivals:
        kinds = ("continuous", "categorical")
        return Fit(None, f"It is {kinds[image.categorical]} and the data are not, so they cannot test it.")
    # An image that has been added to the candidates must not compete with itself.
    rivals = [each for each in rivals if not np.array_equal(each.values, image.values)]
    try:
        with collected_warnings():  # The ranking holds them too.
            images = [*rivals, renamed(image, "This image")]
            return Fit(limited(selection).run(inputs.samples, images, inputs.geometry, progress=progress))
    except mps.InputError as error:
        return Fit(None, f"The samples cannot test it. {error}")


def titled(image: mps.Grid, method: Snapshot[Generator]) -> mps.Grid:
    """Add the settings that are not defaults to an image's name."""
    changes = [
        f"{name} {value_text(value[0] if isinstance(value, tuple) and len(set(value)) == 1 else value)}"
        for name, value in changed_settings(*method).items()
    ]
    return renamed(image, short(", ".join([image.name, *changes]), LONGEST_TITLE))
