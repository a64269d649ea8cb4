"""Lets the data choose a generator's parameter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular, sole_leader
from mpsengine.core.errors import InputError
from mpsengine.core.method import settings_of
from mpsengine.core.wording import listed, value_text
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.images.generator import Generator, renamed_image
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.selection.results import Ranking
from mpsengine.selection.selection import Selection

MOST_IMAGES = 1000
BYTES_A_NODE = 12  # Of each image, with its layout for the search.


@dataclass(frozen=True, eq=False, repr=False)
class Family(Tabular):
    """Training images made at several values of one parameter, and how the samples rank them.

    Attributes
    ----------
    parameter, values
        The name of the generator's parameter, and the values that it was given.
    relative, absolute, error
        For each value: its images' summed share, their mean absolute compatibility, and the standard error
        of that share between seeds.
    ranking
        The `Ranking` of every image, value by value and then seed by seed.

    Examples
    --------
    >>> samples = mps.elementary_image("lines", mps.Geometry((30, 30)), gap=7).sample(300)
    >>> family = mps.rank_family(mps.ElementaryImage(), "gap", [2, 7], samples)
    >>> family.best, family.images[1].name
    (7, 'Lines, gap 7')
    """

    parameter: str
    values: tuple[object, ...]
    relative: np.ndarray
    absolute: np.ndarray
    error: np.ndarray
    ranking: Ranking

    @property
    def best(self) -> object:
        """The leading value, or None if no image holds any of the events."""
        return None if self.ranking.best is None else self.values[int(self.relative.argmax())]

    @property
    def images(self) -> tuple[Grid, ...]:
        """For each value, the image that did best."""
        shares = np.nan_to_num(self.ranking.relative).reshape(len(self.values), -1)
        seed_count = shares.shape[1]
        return tuple(
            self.ranking.images[row * seed_count + best_seed]
            for row, best_seed in enumerate(shares.argmax(axis=1))
        )

    @property
    def verdict(self) -> str:
        """The finding, in one sentence."""
        if self.ranking.best is None:
            return self.ranking.verdict
        leader = int(self.relative.argmax())
        # A rival is within two standard errors of the difference.
        is_rival = self.relative[leader] - self.relative <= 2 * np.hypot(self.error, self.error[leader])
        is_rival[leader] = False
        rivals = [value_text(self.values[row]) for row in np.flatnonzero(is_rival)]
        doubt = f", but a change of seed could put {listed(rivals, 'or')} ahead" if rivals else ""
        name = self.parameter.replace("_", " ")
        share = self.relative[leader]
        return f"The data favour {name} {value_text(self.best)}, with a share of {share:.2f}{doubt}."

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.to_pandas().to_string(index=False, float_format='{:.4g}'.format)}"

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, list(self.ranking.warnings)

    def _columns(self) -> dict[str, object]:
        return {
            self.parameter: self.values,
            "relative": self.relative,
            "error": self.error,
            "absolute": self.absolute,
            "best": sole_leader(self.relative),
        }


@with_progress_bar("Ranking a family")
def rank_family(
    generator: Generator,
    parameter: str,
    values: Iterable[object],
    samples: SamplesLike,
    geometry: Geometry | None = None,
    *,
    image_geometry: Geometry | None = None,
    repeats: int = 3,
    selection: Selection | None = None,
    progress: Progress | None = None,
    **inputs: object,
) -> Family:
    """Let the samples choose the value of a generator's parameter, by ranking images made at each.

    Parameters
    ----------
    generator
        A generator of training images, such as `Objects()`. It gives the settings that do not vary.
    parameter, values
        The name of one of its parameters, and at least two values to try.
    samples
        The hard data, as for `Selection.run`.
    geometry
        The samples' grid, and the images' too unless they have their own.
    image_geometry
        The images' grid. Without either geometry, they have the generator's usual one.
    repeats
        The number of images to make at each value, from successive seeds.
    selection
        The method that ranks them. By default it is `Selection()`.
    progress
        Called with (done, total) now and then. An exception from it cancels the run.
    **inputs
        Further inputs for the generator's `run`.

    Returns
    -------
    Family
        Each value's compatibility with the samples, and the images.

    Examples
    --------
    >>> samples = mps.elementary_image("lines", mps.Geometry((30, 30)), width=3).sample(300)
    >>> mps.rank_family(mps.ElementaryImage(), "width", [1, 3, 6], samples).best
    3
    """
    if not isinstance(generator, Generator) or not isinstance(selection, Selection | None):
        raise InputError("Pass a generator, such as mps.Objects(), and as selection a Selection or nothing.")
    values = () if isinstance(values, str) or not isinstance(values, Iterable) else tuple(values)
    if (
        not isinstance(repeats, int | np.integer)
        or repeats < 1
        or not 2 <= len(values) <= MOST_IMAGES // repeats
    ):
        raise InputError(
            f"A family takes two values or more, and a repeat or more: {MOST_IMAGES:,} images at most."
        )
    image_geometry = image_geometry or geometry or generator.traits.usual_geometry
    check_geometry(image_geometry)
    members = [
        (value, member) for value in values for member in _members_at(generator, parameter, value, repeats)
    ]
    check_memory(
        BYTES_A_NODE * image_geometry.nodes * len(members), "The family", "Use fewer values or repeats."
    )

    steps = len(members) + 1  # The last is the ranking.
    images = []
    for step, (value, member) in enumerate(members):
        setting = f"{parameter} {value_text(value)}"
        try:
            image = member.run(image_geometry, **inputs, progress=part_of(progress, step, steps))
        except InputError as refusal:
            raise InputError(f"At {setting}: {refusal}") from None
        images.append(renamed_image(image, f"{image.name}, {setting}"))
    selection = selection or Selection()
    ranking = selection.run(samples, images, geometry, progress=part_of(progress, steps - 1, steps))

    # These have a row for each value, and a column for each seed.
    relative = ranking.relative.reshape(len(values), -1)
    absolute = ranking.absolute.reshape(len(values), -1)
    seed_count = relative.shape[1]
    error = relative.std(axis=1, ddof=1 if seed_count > 1 else 0) * np.sqrt(seed_count)
    return Family(parameter, values, relative.sum(axis=1), absolute.mean(axis=1), error, ranking)


def _members_at(generator: Generator, parameter: str, value: object, repeats: int) -> list[Generator]:
    """Copy a generator with one value of a parameter, for successive seeds; or once, if it has no seed."""
    kind = type(generator)
    settings = settings_of(generator)
    if "seed" not in settings:
        return [kind(**settings | {parameter: value})]
    seeds = range(settings["seed"], settings["seed"] + repeats)
    return [kind(**settings | {"seed": seed} | {parameter: value}) for seed in seeds]
