"""What the user has drawn on a realization, and the samples, constraints and zones that this comes to."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.geometries import in_own_frame
from mpsengine.frontend.grids import position_in_cells
from mpsengine.frontend.sites import Constraints, Site, SiteSamples
from mpsengine.typing import GridLike, ImageLike

SAMPLE = "sample"
ERASED = "erased"
JOIN = "join"
SHARE = "share"
ZONE = "zone"
# The numbers that follow each kind and its x, y and z. Links and workspaces depend on them.
FURTHER = {
    SAMPLE: ("value",),
    ERASED: (),
    JOIN: ("x", "y", "z", "category"),
    SHARE: ("normal", "radius", "category", "share"),
    ZONE: ("normal", "radius", "image"),
}
MOST_DRAWINGS = 2000
LARGEST_NUMBER = 1e100  # Its square must not overflow.


class Drawing(NamedTuple):
    """One click's worth of drawing. `FURTHER` names the `numbers` of each kind.

    A dab of paint is a disc of `radius` nodes, and holds all along the axis `normal`.
    """

    kind: str
    place: tuple[float, ...]
    numbers: tuple[float, ...]

    @property
    def is_dab(self) -> bool:
        return self.kind in (SHARE, ZONE)

    @property
    def far_end(self) -> tuple[float, ...]:
        """The second point of a join."""
        return self.numbers[:3]

    @property
    def paint(self) -> tuple[str | float, ...]:
        """What a dab paints, apart from where."""
        return self.kind, *self.numbers[2:]

    def number(self, name: str) -> float:
        return self.numbers[FURTHER[self.kind].index(name)]

    def as_row(self) -> list[str | float]:
        return [self.kind, *self.place, *self.numbers]


def checked_drawings(rows: Any) -> tuple[Drawing, ...]:
    """Make drawings of the rows that a link, a workspace or a notebook gives."""
    with suppress(TypeError, ValueError, KeyError):
        drawings = tuple(_drawing_of(row) for row in rows)
        if len(drawings) <= MOST_DRAWINGS and all(_is_well_formed(drawing) for drawing in drawings):
            return drawings
    forms = "; ".join(", ".join([repr(kind), "x", "y", "z", *names]) for kind, names in FURTHER.items())
    raise mps.InputError(f"Give up to {MOST_DRAWINGS:,} drawings, each as one of these rows: {forms}.")


def _drawing_of(row: Sequence[Any]) -> Drawing:
    kind, *entries = row
    numbers = tuple(map(float, entries))
    return Drawing(kind, numbers[:3], numbers[3:])


def _is_well_formed(drawing: Drawing) -> bool:
    numbers = [*drawing.place, *drawing.numbers]
    if len(numbers) != 3 + len(FURTHER[drawing.kind]):
        return False
    if not all(abs(number) < LARGEST_NUMBER for number in numbers):  # That refuses NaN too.
        return False
    return not drawing.is_dab or (drawing.number("normal") in (0, 1, 2) and drawing.number("radius") > 0)


def with_drawings(
    site: Site, image: ImageLike | None, drawings: Sequence[Drawing], zone_images: Sequence[ImageLike | None]
) -> tuple[Site, ImageLike | None]:
    """Add what is drawn to a site and its image. `zone_images` are those that a zone may be painted with."""
    geometry = site.grid_for(image)
    if edits := _of_kind(drawings, SAMPLE, ERASED):
        site = site.with_samples(_edited_samples(site.samples, edits, geometry))
    constraints: list[object] = [
        mps.Connected([join.place, join.far_end], join.number("category"))
        for join in _of_kind(drawings, JOIN)
    ]
    if dabs := _of_kind(drawings, SHARE):
        constraints.append(_painted_shares(dabs, geometry))
    if constraints:
        stated = site.known(Constraints)
        site = site.with_inputs(constraints=[*(stated.listed() if stated else []), *constraints])
    if dabs := _of_kind(drawings, ZONE):
        image = _painted_zones(site, image, dabs, zone_images)
        site = site.with_inputs(zones=None, zone_images=None)
    return site, image


def _of_kind(drawings: Sequence[Drawing], *kinds: str) -> list[Drawing]:
    return [drawing for drawing in drawings if drawing.kind in kinds]


def _painted_shares(dabs: Sequence[Drawing], geometry: mps.Geometry) -> mps.LocalProportions:
    """Give the proportions that dabs ask for. The last holds alone, so they never sum to more than 1."""
    shares = {dab.number("category"): np.full(geometry.shape, np.nan) for dab in dabs}
    for dab in dabs:
        inside = _nodes_under(dab, geometry)
        for code, values in shares.items():
            values[inside] = dab.number("share") if code == dab.number("category") else np.nan
    return mps.LocalProportions({code: _painted_field(values, geometry) for code, values in shares.items()})


def _painted_field(values: np.ndarray, geometry: mps.Geometry) -> mps.Grid:
    return mps.Grid(values, geometry, "Painted", categorical=False)


def _cell_of(place: Sequence[float], geometry: mps.Geometry) -> np.ndarray:
    return np.asarray(np.floor(position_in_cells(mps.Samples([place], [0]), geometry))[0])


def _nodes_under(dab: Drawing, geometry: mps.Geometry) -> np.ndarray:
    """Give a mask of the grid's shape."""
    centre = _cell_of(dab.place, geometry)
    indices = np.indices(geometry.shape, sparse=True)[::-1]  # Along x, y and z.
    across, up = (axis for axis in range(3) if axis != dab.number("normal"))
    squared_distances = (indices[across] - centre[across]) ** 2 + (indices[up] - centre[up]) ** 2
    return np.broadcast_to(squared_distances <= dab.number("radius") ** 2, geometry.shape)


def _edited_samples(
    hard_data: SiteSamples, edits: Sequence[Drawing], geometry: mps.Geometry
) -> mps.Samples | None:
    """Add and erase samples. In each cell, the last edit takes the place of all that was there."""
    samples = _as_points(hard_data, geometry)
    last_edits = {tuple(_cell_of(edit.place, geometry)): edit for edit in edits}
    added = [edit for edit in last_edits.values() if edit.kind == SAMPLE]
    added_places = np.reshape([edit.place for edit in added], (-1, 3))
    added_values = [edit.number("value") for edit in added]
    if samples is None:
        return mps.Samples(added_places, added_values) if added else None

    cells = np.floor(position_in_cells(samples, geometry))
    is_edited = np.any([(cells == cell).all(axis=1) for cell in last_edits], axis=0)
    kept = samples.take(~is_edited)
    values = np.append(kept.values, added_values)
    if not values.size:
        return None
    dimensions = 3 if samples.has_z else 2
    coordinates = np.vstack([kept.coordinates, added_places])[:, :dimensions]
    holes = None
    if kept.holes is not None:
        holes = [*kept.holes, *(f"drawn {number}" for number in range(1, len(added) + 1))]
    return mps.Samples(coordinates, values, samples.name, holes, samples.labels)


def _as_points(hard_data: SiteSamples, geometry: mps.Geometry) -> mps.Samples | None:
    """Give hard data of any form as points in the grid's reference system."""
    if hard_data is None:
        return None
    if isinstance(hard_data, tuple):
        raise mps.InputError("Samples can be drawn for one variable only. Clear the drawing.")
    if isinstance(hard_data, mps.Samples):
        return hard_data.to_crs(geometry.crs)
    if not isinstance(hard_data, mps.Grid):
        hard_data = mps.Grid(np.reshape(hard_data, geometry.shape), geometry)
    return hard_data.to_samples().to_crs(geometry.crs)


def _painted_zones(
    site: Site, image: ImageLike | None, dabs: Sequence[Drawing], offered: Sequence[ImageLike | None]
) -> ImageLike:
    """Give the zones that dabs come to. The paint lies over any zones that the data bring."""
    geometry = site.grid_for(image)
    images, chances = _unpainted_zones(site, image)
    for dab in dabs:
        number = dab.number("image")
        if number not in range(1, len(offered) + 1):
            raise mps.InputError(
                f"A zone is painted with image {number:g}, but there are {len(offered)}. Clear the drawing."
            )
        painted = cast(GridLike, offered[int(number) - 1])
        if not any(painted is known for known in images):
            images.append(painted)
            chances.append(np.zeros(geometry.shape))
        inside = _nodes_under(dab, geometry)
        for known, chance in zip(images, chances, strict=True):
            chance[inside] = 1 if known is painted else 0
    if len(images) == 1:
        return images[0]
    return mps.Zones(images, [_painted_field(chance, geometry) for chance in chances])


def _unpainted_zones(site: Site, image: ImageLike | None) -> tuple[list[GridLike], list[np.ndarray]]:
    """List the images that the data bring, and the chance of each at every node."""
    geometry = site.grid_for(image)
    zoned = site.image_for(image)
    if zoned is None or isinstance(zoned, mps.Sections | mps.Scenarios | list | tuple):
        raise mps.InputError(
            "Zones can be painted only over one training image, or over zones. Clear the drawing."
        )
    if not isinstance(zoned, mps.Zones):
        return [cast(GridLike, zoned)], [np.ones(geometry.shape)]
    parts = Site.of(None, geometry, mask=site.inputs.get("mask")).place(zoned).parts
    assert parts is not None and parts.chances is not None
    return list(zoned.images), list(parts.chances.T.reshape(-1, *geometry.shape).copy())


def strokes_of(drawings: Sequence[Drawing], geometry: mps.Geometry, axes: Sequence[int]) -> np.ndarray:
    """Give the ends of the lines that show joins and paint on a section along two axes, as (strokes, 4)."""
    normal = 3 - sum(axes)
    strokes = [np.zeros((0, 4))]
    painted_areas: dict[tuple[str | float, ...], list[np.ndarray]] = {}
    for drawing in drawings:
        if drawing.kind == JOIN:
            ends = in_own_frame(geometry, np.array([drawing.place, drawing.far_end]))
            strokes.append(ends[:, list(axes)].reshape(1, 4))
        elif drawing.is_dab and drawing.number("normal") == normal:
            disc = np.moveaxis(_nodes_under(drawing, geometry), 2 - normal, 0)[0]
            painted_areas.setdefault(drawing.paint, []).append(disc)
    for discs in painted_areas.values():
        strokes.append(_outline(np.any(discs, axis=0), geometry, axes))
    return np.concatenate(strokes)


def _outline(inside: np.ndarray, geometry: mps.Geometry, axes: Sequence[int]) -> np.ndarray:
    """Give the cells' sides that part an area, as [up, across], from the rest."""
    padded = np.pad(inside, 1)
    sides = []
    for axis, step in (0, (1, 0)), (1, (0, 1)):  # The sides that run across, and then those that run up.
        starts = np.argwhere(np.diff(padded, axis=axis))[:, ::-1] - step
        sides.append(np.hstack([starts, starts + step]))
    corners = np.vstack(sides) - 0.5  # In cells, from the first one's centre.
    first_centre = in_own_frame(geometry, geometry.coordinates_of(np.zeros(1, int)))[0, list(axes)]
    spacing = np.take(geometry.spacing, axes)
    return np.asarray(np.tile(first_centre, 2) + corners * np.tile(spacing, 2))
