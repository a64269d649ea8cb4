"""What a user draws on a realization, and the samples, constraints, zones and orientations that it gives."""

from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.migration import position_in_cells
from mpsengine.data.samples import Samples
from mpsengine.data.section import Section
from mpsengine.data.space.geometry import Geometry, flat_axis, from_own_frame, own_frame
from mpsengine.measures.structure import main_azimuth
from mpsengine.simulation.transforms import plane_axes
from mpsengine.site.domain.domain import ImageLike
from mpsengine.site.knowledge.constraints import Constraints
from mpsengine.site.knowledge.orientations import Orientations, orientation_field
from mpsengine.site.site import Site
from mpsengine.site.statements.constraints import Connected, LocalProportions
from mpsengine.site.statements.mosaics import Scenarios, Sections, Zones

__all__ = ["Drawing", "DrawingKind", "checked_arrows", "image_azimuth", "strokes_of", "with_drawings"]

TailAndAzimuth: TypeAlias = tuple[float, float, float]  # Of an arrow: across, up, and degrees.


class DrawingKind(StrEnum):
    """What a click does. Links and workspaces depend on these words."""

    SAMPLE = "sample"
    ERASED = "erased"
    JOIN = "join"
    SHARE = "share"
    ZONE = "zone"


# The numbers that follow each kind and its x, y and z. Links and workspaces depend on them.
FURTHER: dict[str, tuple[str, ...]] = {
    DrawingKind.SAMPLE: ("value",),
    DrawingKind.ERASED: (),
    DrawingKind.JOIN: ("x", "y", "z", "category"),
    DrawingKind.SHARE: ("normal", "radius", "category", "share"),
    DrawingKind.ZONE: ("normal", "radius", "image"),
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

    @staticmethod
    def of_rows(rows: Any) -> tuple["Drawing", ...]:
        """Make drawings of the rows that a link, a workspace or a notebook gives."""
        with suppress(TypeError, ValueError, KeyError):
            drawings = tuple(_drawing_of(row) for row in rows)
            if len(drawings) <= MOST_DRAWINGS and all(_is_well_formed(drawing) for drawing in drawings):
                return drawings
        forms = "; ".join(", ".join([f"'{kind}', x, y, z", *names]) for kind, names in FURTHER.items())
        raise InputError(f"Give up to {MOST_DRAWINGS:,} drawings, each as one of these rows: {forms}.")

    @property
    def is_dab(self) -> bool:
        return self.kind in (DrawingKind.SHARE, DrawingKind.ZONE)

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
        return [str(self.kind), *self.place, *self.numbers]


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
    site: Site,
    image: ImageLike | None,
    rocks: Grid,
    drawings: Sequence[Drawing],
    zone_images: Sequence[ImageLike | None],
    arrows: Sequence[TailAndAzimuth],
    arrow_tolerance: float,
) -> tuple[Site, ImageLike | None]:
    """Add what is drawn to a site and its image.

    `rocks` is the image as one grid, and `zone_images` are those that a zone may be painted with.
    """
    if site.points is not None:  # Drawn samples join them, in the image's codes.
        site = site.with_samples(in_codes_of(site.points, [rocks]))
    if arrows:
        site = _turned_along(site, rocks, arrows, arrow_tolerance)
    geometry = site.grid_for(image)
    if edits := _of_kind(drawings, DrawingKind.SAMPLE, DrawingKind.ERASED):
        site = site.with_samples(_edited_samples(site, edits, geometry))
    constraints: list[object] = [
        Connected([join.place, join.far_end], join.number("category"))
        for join in _of_kind(drawings, DrawingKind.JOIN)
    ]
    if dabs := _of_kind(drawings, DrawingKind.SHARE):
        constraints.append(_painted_shares(dabs, geometry))
    if constraints:
        stated = site.known(Constraints)
        site = site.with_inputs(constraints=[*(stated.listed() if stated else []), *constraints])
    if dabs := _of_kind(drawings, DrawingKind.ZONE):
        image = _painted_zones(site, image, dabs, zone_images)
        site = site.with_inputs(zones=None, zone_images=None)
    return site, image


def _of_kind(drawings: Sequence[Drawing], *kinds: str) -> list[Drawing]:
    return [drawing for drawing in drawings if drawing.kind in kinds]


def _painted_shares(dabs: Sequence[Drawing], geometry: Geometry) -> LocalProportions:
    """Give the proportions that dabs ask for. The last holds alone, so they never sum to more than 1."""
    shares = {dab.number("category"): np.full(geometry.shape, np.nan) for dab in dabs}
    for dab in dabs:
        inside = _nodes_under(dab, geometry)
        for code, values in shares.items():
            values[inside] = dab.number("share") if code == dab.number("category") else np.nan
    return LocalProportions({code: _painted_field(values, geometry) for code, values in shares.items()})


def _painted_field(values: np.ndarray, geometry: Geometry) -> Grid:
    return Grid(values, geometry, "Painted", categorical=False)


def _cell_of(place: Sequence[float], geometry: Geometry) -> np.ndarray:
    return np.asarray(np.floor(position_in_cells(Samples([place], [0]), geometry))[0])


def _nodes_under(dab: Drawing, geometry: Geometry) -> np.ndarray:
    """Give a mask of the grid's shape."""
    centre = _cell_of(dab.place, geometry)
    indices = np.indices(geometry.shape, sparse=True)[::-1]  # Along x, y and z.
    across, up = (axis for axis in range(3) if axis != dab.number("normal"))
    squared_distances = (indices[across] - centre[across]) ** 2 + (indices[up] - centre[up]) ** 2
    return np.broadcast_to(squared_distances <= dab.number("radius") ** 2, geometry.shape)


def _edited_samples(site: Site, edits: Sequence[Drawing], geometry: Geometry) -> Samples | None:
    """Add and erase samples. In each cell, the last edit takes the place of all that was there."""
    samples = _as_points(site, geometry)
    last_edits = {tuple(_cell_of(edit.place, geometry)): edit for edit in edits}
    added = [edit for edit in last_edits.values() if edit.kind == DrawingKind.SAMPLE]
    added_places = np.reshape([edit.place for edit in added], (-1, 3))
    added_values = [edit.number("value") for edit in added]
    if samples is None:
        return Samples(added_places, added_values) if added else None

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
    return Samples(coordinates, values, samples.name, holes, samples.labels)


def _as_points(site: Site, geometry: Geometry) -> Samples | None:
    """Give hard data of any form as points in the grid's reference system."""
    hard_data = site.samples
    if hard_data is None:
        return None
    if isinstance(hard_data, tuple):
        raise InputError("Samples can be drawn for one variable only. Clear the drawing.")
    if isinstance(hard_data, Samples):
        return hard_data.to_crs(geometry.crs)
    if not isinstance(hard_data, Grid):
        hard_data = Grid(np.reshape(hard_data, geometry.shape), geometry)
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
            raise InputError(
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
    return Zones(images, [_painted_field(chance, geometry) for chance in chances])


def _unpainted_zones(site: Site, image: ImageLike | None) -> tuple[list[GridLike], list[np.ndarray]]:
    """List the images that the data bring, and the chance of each at every node."""
    geometry = site.grid_for(image)
    zoned = site.image_for(image)
    if zoned is None or isinstance(zoned, Sections | Scenarios | list | tuple):
        raise InputError(
            "Zones can be painted only over one training image, or over zones. Clear the drawing."
        )
    if not isinstance(zoned, Zones):
        return [cast(GridLike, zoned)], [np.ones(geometry.shape)]
    parts = Site.of(None, geometry, mask=site.inputs.get("mask")).place(zoned).parts
    assert parts is not None and parts.chances is not None
    return list(zoned.images), list(parts.chances.T.reshape(-1, *geometry.shape).copy())


def strokes_of(drawings: Sequence[Drawing], geometry: Geometry, section: Section) -> np.ndarray:
    """Give the ends of the lines that show joins and paint on a section, as (strokes, 4)."""
    normal = section.normal
    strokes = [np.zeros((0, 4))]
    painted_areas: dict[tuple[str | float, ...], list[np.ndarray]] = {}
    for drawing in drawings:
        if drawing.kind == DrawingKind.JOIN:
            ends = section.project(geometry, np.array([drawing.place, drawing.far_end]))
            strokes.append(ends.reshape(1, 4))
        elif drawing.is_dab and drawing.number("normal") == normal:
            disc = np.moveaxis(_nodes_under(drawing, geometry), 2 - normal, 0)[0]
            painted_areas.setdefault(drawing.paint, []).append(disc)
    for discs in painted_areas.values():
        strokes.append(_outline(np.any(discs, axis=0), geometry, section))
    return np.concatenate(strokes)


def _outline(inside: np.ndarray, geometry: Geometry, section: Section) -> np.ndarray:
    """Give the cells' sides that part an area, as [up, across], from the rest."""
    padded = np.pad(inside, 1)
    sides = []
    for axis, step in (0, (1, 0)), (1, (0, 1)):  # The sides that run across, and then those that run up.
        starts = np.argwhere(np.diff(padded, axis=axis))[:, ::-1] - step
        sides.append(np.hstack([starts, starts + step]))
    corners = np.vstack(sides) - 0.5  # In cells, from the first one's centre.
    first_centre = section.project(geometry, geometry.coordinates_of(np.zeros(1, int)))[0]
    spacing = np.take(geometry.spacing, section.axes)
    return np.asarray(np.tile(first_centre, 2) + corners * np.tile(spacing, 2))


def checked_arrows(arrows: object) -> tuple[TailAndAzimuth, ...]:
    table = float_array(arrows, "arrows")
    if table.size and (table.shape[1:] != (3,) or np.isnan(table).any()):
        raise InputError("Give arrows as a list of (x, y, azimuth), with the azimuth in degrees.")
    return tuple((across, up, azimuth) for across, up, azimuth in table.reshape(-1, 3).tolist())


@lru_cache(maxsize=2)
def image_azimuth(image: Grid, geometry: Geometry) -> float:
    """The direction of the image's structures, once they are laid on the grid's cells."""
    east, north, up = plane_axes(image.geometry)
    slices = image.values.transpose(2 - up, 2 - north, 2 - east)
    return main_azimuth(slices[:: 1 + len(slices) // 16], (geometry.spacing[east], geometry.spacing[north]))


def _turned_along(site: Site, image: Grid, arrows: Sequence[TailAndAzimuth], tolerance: float) -> Site:
    """Add the orientations that turn an image's structures along some arrows to any that a site has.

    The arrows are drawn on the map, unless the grid is a vertical section.
    """
    geometry = site.grid_for(image)
    measurements = _turns(arrows, image, geometry)
    ends = orientation_field(measurements, geometry, tolerance)
    if (known := site.known(Orientations)) is not None:
        with collected_warnings():  # Placing the site without arrows has given them.
            low, high = known.on(geometry)
        return site.with_inputs(orientations=(ends[0] + low, ends[1] + high))
    field = Origin("mps.orientation_field({}, {}, {})", (measurements, geometry, tolerance), name="field")
    grids = tuple(
        record_origin(
            Grid(end, geometry, categorical=False),
            Origin("mps.Grid({}[{}], {}, categorical=False)", (field, number, geometry)),
        )
        for number, end in enumerate(ends)
    )
    return site.with_inputs(orientations=grids)


def _turns(arrows: Sequence[TailAndAzimuth], image: Grid, geometry: Geometry) -> Samples:
    """Give, at each arrow's tail, the degrees by which the image must turn to follow it."""
    east, north, up = plane_axes(image.geometry)
    if flat_axis(geometry.size) != up:
        raise InputError(
            "Arrows need the image and the grid to lie in one plane. Clear them, or set dip and roll."
        )
    table = np.array(arrows)
    points = np.tile(own_frame(geometry).origin, (len(table), 1))
    points[:, [east, north]] = table[:, :2]
    points = from_own_frame(geometry, points)
    azimuth = image_azimuth(image, geometry)
    # Structures have no front end, so take the one that needs the smaller turn at the first arrow.
    azimuth += 180 * round((table[0, 2] - azimuth) / 180)
    return Samples(points[:, :2] if up == 2 else points, table[:, 2] - azimuth, "turn")
