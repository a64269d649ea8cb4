"""The mask, soft data, auxiliary variables and orientations, as declared inputs."""

import numpy as np

from mpsengine.conditioning.image_scale import along_with
from mpsengine.conditioning.inputs import Input, Problem, honours
from mpsengine.conditioning.orientation import checked_orientations
from mpsengine.conditioning.trends import as_measure, auxiliary_pairs, over_each
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.method import checked_setting
from mpsengine.core.parameters import Value
from mpsengine.data.constraints import LocalProportions
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.mosaics import mosaic_of
from mpsengine.data.placement import checked_mask, place, place_grid
from mpsengine.data.samples import Samples, in_system


def within(problem: Problem, mask: GridLike) -> Problem:
    """Narrow the nodes that are wanted to those where `mask` is not 0."""
    if problem.mask is None:
        return problem._replace(mask=mask)
    (first, said), (second, more) = (checked_mask(each, problem.geometry) for each in (problem.mask, mask))
    both = (first & second).reshape(problem.geometry.shape)
    return problem._replace(mask=both, notes=(*problem.notes, *said, *more))


def _with_soft_data(problem: Problem, soft: Value) -> Problem:
    if (
        "soft" not in problem.method.settings
    ):  # A simulator that copies draws no chance that they could change.
        return problem._replace(constraints=(*problem.constraints, LocalProportions(soft)))
    if problem.method.settings["soft"] is not None:
        raise InputError(named("soft") + " is given both as a setting and as an input. Keep one of them.")
    given = soft if isinstance(soft, list | tuple) else [soft]
    if any(isinstance(each, Samples) for each in given):
        pairs = [
            _on_nodes(each, problem.geometry) if isinstance(each, Samples) else (each, ()) for each in given
        ]
        soft, notes = [field for field, _ in pairs], dict.fromkeys(note for _, said in pairs for note in said)
        problem = problem._replace(notes=(*problem.notes, *notes))
    return problem._replace(
        method=problem.method.changed(soft=checked_setting(problem.method.kind, "soft", soft))
    )


def _on_nodes(points: Samples, geometry: Geometry) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each point steers the node that it lies in, and no other."""
    migration = migrate(points, geometry, categorical=False)
    if not migration.migrated:
        raise InputError(f"The soft probabilities miss the grid. {off_grid_text(points, migration)}")
    field = np.full(geometry.shape, np.nan)
    field.flat[migration.nodes] = migration.values
    if migration.outside or migration.missing:
        return field, (f"Not every soft point is used: {migration}.",)
    return field, ()


def _with_auxiliary_variables(problem: Problem, pairs: Value) -> Problem:
    notes = problem.notes
    for given, over_grid in auxiliary_pairs(pairs):
        grids, said = over_each(given, problem.given_images)
        grids = [
            along_with(grid, image, problem.geometry)
            for grid, image in zip(grids, problem.given_images, strict=True)
        ]
        over_image = as_measure(mosaic_of(tuple(grids), "").image if grids[1:] else grids[0], over_grid)
        notes += said
        if isinstance(over_grid, Grid):
            what = "The auxiliary variable over the grid"
            over_grid, said = place_grid(over_grid, problem.geometry, what, "It is simulated there.")
            notes += said
        problem = problem._replace(
            images=(*problem.images, over_image), samples=(*problem.samples, over_grid)
        )
    return problem._replace(notes=notes)


def _with_orientations(problem: Problem, given: Value) -> Problem:
    """The method's own rotation is added, so that it says how far structures may stray from the field."""
    method, geometry, notes = problem.method, problem.geometry, problem.notes
    given = in_system(given, geometry.crs) if isinstance(given, Samples) else given
    ends = []
    for pair in zip(checked_orientations(given, geometry), method.settings["rotation"], strict=True):
        placed = [place(end, geometry, "The grid of orientations") for end in pair if np.ndim(end)]
        ends.append(sum(each.values for each in placed) + sum(end for end in pair if not np.ndim(end)))
        notes += tuple(note for each in placed for note in each.notes)
    rotation = checked_setting(method.kind, "rotation", ends)
    return problem._replace(method=method.changed(rotation=rotation), notes=notes)


MASK = Input("mask", "Mask", "A grid that is not 0 where values are wanted.", within)
SOFT = Input(
    "soft",
    "Soft probabilities",
    "Grids or points, with a probability for each category in code order; of two, the higher's will do.",
    _with_soft_data,
    suits=lambda kind: "soft" in kind.param or honours(kind, "LocalProportions"),
    several=True,
    points=True,
)
AUXILIARY = Input(
    "auxiliary",
    "Auxiliary variable",
    "Further variables that steer, such as a trend: each has its values over the image, and over the grid.",
    _with_auxiliary_variables,
    suits=lambda kind: getattr(kind.traits, "takes_auxiliary", False),
    parts=("image", "grid"),
    covers=True,
    several=True,
)
ORIENTATIONS = Input(
    "orientations",
    "Orientations",
    "The degrees by which the image's structures turn clockwise, as a grid or at a few points.",
    _with_orientations,
    suits=lambda kind: "rotation" in kind.param,
    covers=True,
    points=True,
)
