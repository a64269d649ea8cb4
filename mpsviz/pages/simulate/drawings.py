"""What the user has drawn on a realization, and the samples, constraints and zones that this comes to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.core.parameters import Value
from mpsengine.data.grid import informed_nodes
from mpsengine.data.migration import position_in_cells
from mpsengine.data.samples import in_system, take
from mpsengine.data.space.geometry import coordinates_of, in_own_frame
from mpsengine.site.knowledge.constraints import Constraints
from mpsviz.arguments import Arguments, domain_to_advise_on, image_in

SAMPLE, ERASED, JOIN, SHARE, ZONE = "sample", "erased", "join", "share", "zone"
# The numbers that follow each kind and its x, y and z. Links and workspaces depend on them.
FURTHER = {
    SAMPLE: ("value",),
    ERASED: (),
    JOIN: ("x", "y", "z", "category"),
    SHARE: ("normal", "radius", "category", "share"),
    ZONE: ("normal", "radius", "image"),
}
MOST_DRAWINGS = 2000


class Drawing(NamedTuple):
    """A dab of paint is a disc of `radius` nodes, and holds all along the axis `normal`."""

    kind: str
    place: tuple[float, ...]
    numbers: tuple[float, ...]

    def as_row(self) -> list[str | float]:
        return [self.kind, *self.place, *self.numbers]


def checked_drawings(rows: Value) -> tuple[Drawing, ...]:
    try:
        made = tuple(
            Drawing(kind, tuple(map(float, own[:3])), tuple(map(float, own[3:]))) for kind, *own in rows
        )
        if len(made) <= MOST_DRAWINGS and all(map(_is_whole, made)):
            return made
    except (TypeError, ValueError, KeyError):
        pass
    forms = "; ".join(", ".join([repr(kind), "x", "y", "z", *own]) for kind, own in FURTHER.items())
    raise mps.InputError(f"Give up to {MOST_DRAWINGS:,} drawings, each as one of these rows: {forms}.")


def with_drawings(arguments: Arguments, drawings: Sequence[Drawing], images: Sequence[Value]) -> Arguments:
    """`images` are those that a zone may be painted with."""
    if not drawings:
        return arguments
    by_kind = {kind: [each for each in drawings if each.kind == kind] for kind in FURTHER}
    geometry, changed = arguments["geometry"], dict(arguments)
    if edits := [each for each in drawings if each.kind in (SAMPLE, ERASED)]:
        changed["samples"] = _edited_samples(arguments["samples"], edits, geometry)
    further: list[object] = [
        mps.Connected([each.place, each.numbers[:3]], each.numbers[3]) for each in by_kind[JOIN]
    ]
    if dabs := by_kind[SHARE]:
        shares = {each.numbers[2]: np.full(geometry.shape, np.nan) for each in dabs}
        for each in dabs:  # The last dab holds alone, so that the shares never sum to more than 1.
            inside = _dab(each, geometry)
            for code, values in shares.items():
                values[inside] = each.numbers[3] if code == each.numbers[2] else np.nan
        further.append(mps.LocalProportions({code: _field(each, geometry) for code, each in shares.items()}))
    if further:
        changed["constraints"] = [*Constraints(arguments.get("constraints") or []).listed(), *further]
    return changed | (_painted_zones(arguments, by_kind[ZONE], images) if by_kind[ZONE] else {})


def _is_whole(drawing: Drawing) -> bool:
    numbers = [*drawing.place, *drawing.numbers]
    is_dab = drawing.kind in (SHARE, ZONE)
    fits = len(numbers) == 3 + len(FURTHER[drawing.kind]) and bool((np.abs(numbers) < 1e100).all())
    return fits and (not is_dab or (drawing.numbers[0] in (0, 1, 2) and drawing.numbers[1] > 0))


def _field(values: np.ndarray, geometry: mps.Geometry) -> mps.Grid:
    return mps.Grid(values, geometry, "Painted", categorical=False)


def _cell_of(place: Sequence[float], geometry: mps.Geometry) -> np.ndarray:
    return np.asarray(np.floor(position_in_cells(mps.Samples([place], [0]), geometry))[0])


def _dab(drawing: Drawing, geometry: mps.Geometry) -> np.ndarray:
    normal, radius, *_ = drawing.numbers
    axes = np.indices(geometry.shape, sparse=True)[::-1]
    gaps = [
        (axis - at) ** 2
        for number, (axis, at) in enumerate(zip(axes, _cell_of(drawing.place, geometry), strict=True))
        if number != normal
    ]
    return np.broadcast_to(gaps[0] + gaps[1] <= radius**2, geometry.shape)


def _edited_samples(given: Value, edits: Sequence[Drawing], geometry: mps.Geometry) -> mps.Samples | None:
    if isinstance(given, list | tuple):
        raise mps.InputError("Samples can be drawn for one variable only. Clear the drawing.")
    if given is not None and not isinstance(given, mps.Samples):
        grid = given if isinstance(given, mps.Grid) else mps.Grid(np.reshape(given, geometry.shape), geometry)
        given = informed_nodes(grid)
    if given is not None:
        given = in_system(given, geometry.crs)
    last = {tuple(_cell_of(each.place, geometry)): each for each in edits}
    added = [each for each in last.values() if each.kind == SAMPLE]
    places, values = np.reshape([each.place for each in added], (-1, 3)), [each.numbers[0] for each in added]
    if given is None:
        return mps.Samples(places, values) if added else None
    cells = np.floor(position_in_cells(given, geometry))
    kept = take(given, ~np.any([(cells == cell).all(axis=1) for cell in last], axis=0))
    holes = None if kept.holes is None else [*kept.holes, *(f"drawn {at}" for at in range(1, len(added) + 1))]
    both = np.vstack([kept.coordinates, places])[:, : 2 + given.has_z], np.append(kept.values, values)
    return mps.Samples(*both, given.name, holes, given.labels) if len(both[1]) else None


def _painted_zones(
    arguments: Arguments, dabs: Sequence[Drawing], images: Sequence[Value]
) -> dict[str, Value]:
    """The paint lies over any zones that the data bring."""
    geometry, given = arguments["geometry"], image_in(arguments)
    if given is None or isinstance(given, mps.Sections | list | tuple):
        raise mps.InputError(
            "Zones can be painted only over one training image, or over zones. Clear the drawing."
        )
    if wrong := [each.numbers[2] for each in dabs if each.numbers[2] not in range(1, len(images) + 1)]:
        raise mps.InputError(
            f"A zone is painted with image {wrong[0]:g}, but there are {len(images)}. Clear the drawing."
        )
    own, chances = [given], [np.ones(geometry.shape)]
    if isinstance(given, mps.Zones):
        parts = domain_to_advise_on(
            {name: arguments.get(name) for name in ("geometry", "mask")} | {"image": given}
        ).parts
        assert parts is not None and parts.chances is not None
        own, chances = list(given.images), list(parts.chances.T.reshape(-1, *geometry.shape).copy())
    for each in dabs:
        image, inside = images[int(each.numbers[2]) - 1], _dab(each, geometry)
        if not any(image is known for known in own):
            own, chances = [*own, image], [*chances, np.zeros(geometry.shape)]
        for known, chance in zip(own, chances, strict=True):
            chance[inside] = known is image
    zones = mps.Zones(own, [_field(each, geometry) for each in chances]) if own[1:] else own[0]
    return {"image": zones, "zones": None, "zone_images": None}


def strokes_of(drawings: Sequence[Drawing], geometry: mps.Geometry, axes: Sequence[int]) -> np.ndarray:
    """(strokes, 4): the ends of the lines that show joins and paint on a section along two axes."""
    strokes, normal = [np.zeros((0, 4))], 3 - sum(axes)
    for each in drawings:
        if each.kind == JOIN:
            ends = in_own_frame(geometry, np.array([each.place, each.numbers[:3]]))
            strokes.append(ends[:, list(axes)].reshape(1, 4))
    dabs = [each for each in drawings if each.kind in (SHARE, ZONE) and each.numbers[0] == normal]
    for paint in dict.fromkeys((each.kind, each.numbers[2:]) for each in dabs):
        inside = np.any(
            [
                _dab(each, geometry).take(0, 2 - normal)
                for each in dabs
                if (each.kind, each.numbers[2:]) == paint
            ],
            axis=0,
        )
        strokes.append(_outline(inside, geometry, axes))
    return np.concatenate(strokes)


def _outline(inside: np.ndarray, geometry: mps.Geometry, axes: Sequence[int]) -> np.ndarray:
    """The cells' sides that part a [up, across] area from the rest."""
    padded, sides = np.pad(inside, 1), []
    for axis, step in (0, (1, 0)), (1, (0, 1)):
        starts = np.argwhere(np.diff(padded, axis=axis))[:, ::-1] - step
        sides.append(np.hstack([starts, starts + step]))
    first = in_own_frame(geometry, coordinates_of(geometry, np.zeros(1, int)))[0, list(axes)]
    return np.asarray(
        np.tile(first, 2) + (np.vstack(sides) - 0.5) * np.tile(np.take(geometry.spacing, axes), 2)
    )
