"""What a project simulates: the image, the grid, some of the samples, and what is drawn on them."""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, NamedTuple, cast

import mpsengine as mps
from mpsengine.frontend.drawing import Drawing, DrawingKind, checked_arrows, with_drawings
from mpsengine.frontend.geometries import check_geometry
from mpsengine.frontend.grids import distinct_names
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.sites import SectionImage, Site
from mpsengine.typing import ImageLike
from mpsviz.app.model.leader import awaited_ranking, leading_image
from mpsviz.app.project.choices import Choice, SampleCount, State, link_value, subset_of
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.project import Project
from mpsviz.plots.slices import Arrow
from mpsviz.plots.style import short

ANY_LEADER = "any leader"  # An image that is picked before the ranking has ended holds whichever leads.
ALL_BY_WEIGHT = "All the candidates, by weight"
NO_IMAGE_YET = (
    "There is no training image yet. Add one on Data, or make one on Build. "
    "Simulate can also work from samples alone."
)


class ImageChoice(Choice[ImageLike | None]):
    """The image that is simulated in place of the usual one. A link has its place in the menu, from 1.

    It holds until it is taken out of the data, or another image becomes the usual one.
    """

    def __init__(self, home: str, usual: Callable[[Project], ImageLike | None]) -> None:
        super().__init__(home, "image", None, about=_source_of_image, is_reset=False)
        self.usual = usual

    def in_use(self, project: Project) -> ImageLike | None:
        chosen = self.get(project)
        return self.usual(project) if chosen is None else chosen

    def get(self, project: Project) -> ImageLike | None:
        chosen = project.chosen.get(self)
        if chosen is None or chosen.value is None:
            return None
        source_key = super().about_key(project, chosen.value)
        if chosen.about in [(source_key, ANY_LEADER), (source_key, content_key(self.usual(project)))]:
            return cast(ImageLike, chosen.value)
        return None

    def about_key(self, project: Project, value: ImageLike | None) -> Hashable:
        usual_key = content_key(self.usual(project)) if _is_usual_image_known(project) else ANY_LEADER
        return super().about_key(project, value), usual_key

    def checked(self, project: Project, value: Any) -> ImageLike | None:
        if _is_usual_image_known(project) and is_same(value, self.usual(project)):
            return None
        return cast(ImageLike | None, value)

    def to_link(self, project: Project, value: ImageLike | None) -> object:
        """The images' names may be private."""
        images = images_on_offer(project).values()
        return next((place for place, image in enumerate(images, 1) if is_same(image, value)), None)

    def follow(self, project: Project, text: str) -> None:
        place = link_value(text)
        images = list(images_on_offer(project).values())
        if place is not None and (type(place) is not int or not 1 <= place <= len(images)):
            raise mps.InputError(f"Give a number from 1 to {len(images)}.")
        self.set(project, None if place is None else images[place - 1])


class GridChoice(Choice[mps.Geometry | None]):
    """The grid that is filled in place of the site's own. A link has its size."""

    def __init__(self, image: ImageChoice, usual: "GridChoice | None" = None) -> None:
        super().__init__(
            image.home, "geometry", None, label="grid", link="size", about=_grid_of, is_reset=False
        )
        self._image, self._usual = image, usual

    def usual(self, project: Project) -> mps.Geometry:
        chosen = None if self._usual is None else self._usual.get(project)
        return chosen or project.derived(Site.grid_for, project.data.site, self._image.in_use(project))

    def in_use(self, project: Project) -> mps.Geometry:
        return self.get(project) or self.usual(project)

    def checked(self, project: Project, value: Any) -> mps.Geometry | None:
        if value is None:
            return None
        check_geometry(value)
        return None if is_same(value, self.usual(project)) else cast(mps.Geometry, value)

    def resize(self, project: Project, size: Any) -> None:
        self.set(project, self.in_use(project).resized(size))

    def to_link(self, project: Project, value: mps.Geometry | None) -> object:
        return None if value is None else value.size

    def follow(self, project: Project, text: str) -> None:
        if (size := link_value(text)) is None:
            self.clear(project)
        else:
            self.resize(project, size)


class DrawingsChoice(Choice[tuple[Drawing, ...]]):
    """Links, workspaces and notebooks have each drawing as a row."""

    def __init__(self) -> None:
        super().__init__("Simulate", "drawings", (), about=_what_is_drawn_on, is_reset=False)

    def checked(self, project: Project, value: Any) -> tuple[Drawing, ...]:
        is_checked = isinstance(value, tuple) and all(isinstance(drawing, Drawing) for drawing in value)
        return Drawing.of_rows([drawing.as_row() for drawing in value] if is_checked else value)

    def rows(self, project: Project) -> list[list[str | float]]:
        return [drawing.as_row() for drawing in self.get(project)]

    def save(self, project: Project) -> State:
        return {self.name: self.rows(project)}

    def to_link(self, project: Project, value: tuple[Drawing, ...]) -> object:
        return self.rows(project)


def _is_usual_image_known(project: Project) -> bool:
    return project.data.image is not None or awaited_ranking(project) is None


def _source_of_image(data: ProjectData, image: ImageLike | None) -> object:
    if isinstance(image, mps.Scenarios):
        return data.example, is_same(image.images, data.images)
    is_candidate = data.number_of(image) is not None
    return data.example, is_candidate


def _grid_of(data: ProjectData, _: object) -> object:
    """The site's grid, or else what the default one follows. An example's is no other place's."""
    if data.site.geometry is not None:
        return data.example, data.site.geometry
    return data.images[0].geometry if data.images else (data.image, data.site.samples)


def _what_is_drawn_on(data: ProjectData, drawings: tuple[Drawing, ...]) -> object:
    """A drawing has the codes of the samples, or else of the image. Painted zones number the images."""
    rocks = data.site.samples if data.site.samples is not None else (data.images[:1], data.image)
    zone_images = (data.images, data.image) if _has_zones(drawings) else None
    return _grid_of(data, None), rocks, zone_images


def _has_zones(drawings: tuple[Drawing, ...]) -> bool:
    return any(drawing.kind == DrawingKind.ZONE for drawing in drawings)


def _checked_tolerance(value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value <= 180:
        raise mps.InputError(f"The freedom between arrows is {value!r}. Give 0 to 180 degrees.")
    return float(value)


def usual_image(project: Project) -> ImageLike | None:
    return leading_image(project) if project.data.image is None else project.data.image


class Picks(NamedTuple):
    """A page's choices of the image, the grid and the number of samples."""

    grid: GridChoice
    image: ImageChoice
    samples: SampleCount


IMAGE = ImageChoice("Simulate", usual_image)
GRID = GridChoice(IMAGE)
SIMULATED_COUNT = SampleCount("Simulate", "The simulation", fewest=0)
DRAWINGS = DrawingsChoice()
ARROWS: Choice[tuple[Arrow, ...]] = Choice(
    "Simulate", "arrows", (), check=checked_arrows, about=_grid_of, is_reset=False
)
ARROW_TOLERANCE = Choice(
    "Simulate", "arrow_tolerance", 45.0, label="freedom between arrows", check=_checked_tolerance
)
SIMULATED = Picks(GRID, IMAGE, SIMULATED_COUNT)
GROUND_CHOICES = (*SIMULATED, ARROWS, ARROW_TOLERANCE, DRAWINGS)


class SimulatedGround(NamedTuple):
    """What every page that simulates starts from. The site states its grid."""

    site: Site
    image: ImageLike | None

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments of a simulator's `run`."""
        return {"image": self.image, **self.site.keywords}


def simulated_ground(project: Project, picks: Picks = SIMULATED) -> SimulatedGround:
    """Give the site and the image, with all that the user has chosen and drawn."""
    ground = plain_ground(project, picks)
    drawings = DRAWINGS.get(project)
    arrows = ARROWS.get(project)
    if not drawings and not arrows:
        return ground
    zone_images = tuple(images_on_offer(project).values()) if _has_zones(drawings) else ()
    tolerance = ARROW_TOLERANCE.get(project)
    return project.derived(
        _drawn_ground, ground, first_image(project, picks), drawings, zone_images, arrows, tolerance
    )


def plain_ground(project: Project, picks: Picks = SIMULATED) -> SimulatedGround:
    """Give the same without what is drawn, which may be what cannot be used."""
    image, grid = picks.image.in_use(project), picks.grid.in_use(project)
    return project.derived(_plain_ground, project.data, image, grid, picks.samples.subset(project))


def first_image(project: Project, picks: Picks = SIMULATED) -> mps.Grid:
    """Give the image as one grid on the cells that are filled. With no image, the samples stand in for it."""
    image = picks.image.in_use(project)
    count = picks.samples.subset(project) if image is None else None  # Otherwise the samples play no part.
    return project.derived(_first_image, project.data, image, picks.grid.in_use(project), count)


def has_image(project: Project, picks: Picks = SIMULATED) -> bool:
    """Whether there is a training image to simulate from, be it only in sections."""
    return picks.image.in_use(project) is not None or project.data.site.known(SectionImage) is not None


def images_on_offer(project: Project) -> dict[str, ImageLike | None]:
    """List, by their titles in a menu, the project's images and the elementary ones."""
    data = project.data
    images: dict[str, ImageLike | None] = {}
    if isinstance(data.image, mps.Grid) and data.image.name:
        images[short(data.image.name)] = data.image
    elif data.image is not None:
        images["Your image"] = data.image
    for number, (name, image) in enumerate(zip(distinct_names(data.images), data.images, strict=True), 1):
        title = f"{number}. {short(name)}" if len(data.images) > 1 else short(name)
        images[title] = image
    if not images:
        images["None: the samples alone"] = None
    grid = GRID.get(project) or project.derived(Site.grid_for, data.site, usual_image(project))
    images |= _elementary(grid)
    scenarios = project.derived(_scenarios_of, data.images)
    if scenarios is not None:
        images[ALL_BY_WEIGHT] = scenarios
    return images


def _scenarios_of(images: tuple[mps.Grid, ...]) -> mps.Scenarios | None:
    if len(images) < 2:
        return None
    try:
        return mps.Scenarios(images)
    except mps.InputError:  # They are too many, or too unlike, to stand for one another.
        return None


def _plain_ground(
    data: ProjectData, image: ImageLike | None, grid: mps.Geometry, count: int | None
) -> SimulatedGround:
    site = data.site.on(grid)
    number = data.number_of(image)
    if number is not None:
        site = site.for_candidate(data.images, number)
    return SimulatedGround(subset_of(site, count), image)


def _first_image(
    data: ProjectData, image: ImageLike | None, grid: mps.Geometry, count: int | None
) -> mps.Grid:
    site = _plain_ground(data, image, grid, count).site
    if image is not None:  # It is for the run to say what is wrong with the samples.
        site = site.with_samples(None)
    return site.place(image).variables[0].image


def _drawn_ground(
    ground: SimulatedGround,
    rocks: mps.Grid,
    drawings: tuple[Drawing, ...],
    zone_images: tuple[ImageLike | None, ...],
    arrows: tuple[Arrow, ...],
    arrow_tolerance: float,
) -> SimulatedGround:
    return SimulatedGround(*with_drawings(*ground, rocks, drawings, zone_images, arrows, arrow_tolerance))


@lru_cache(maxsize=8)
def _elementary(geometry: mps.Geometry) -> dict[str, mps.Grid]:
    """Make the elementary images that lie as this grid does."""
    spread = [count > 1 for count in geometry.size]
    if sum(spread) < 2:
        return {}
    side = 40 if all(spread) else 100
    kinds = ("layers" if all(spread) else "lines", "checkerboard")
    cells = mps.Geometry([side if wide else 1 for wide in spread], spacing=geometry.spacing)
    return {f"Elementary: {kind}": mps.elementary_image(kind, cells) for kind in kinds}
