"""The widgets that choose a simulation's training image and the size of its grid."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import mpsengine as mps
from mpsengine.data.grid import distinct_names
from mpsengine.data.space.geometry import check_geometry, resized
from mpsengine.site.domain.domain import ImageLike
from mpsviz.plots.style import short
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import menu, text_box
from mpsviz.widgets.parameters import size_from_text


class DataWidgets:
    """A menu of images and a box for the grid's size. `change` sets a parameter of the page."""

    def __init__(self, change: Callable[[str, object], None], refuse: Callable[[Exception], None]) -> None:
        self._change, self._refuse = change, refuse
        self._listening = Listening(is_on=False)
        self.choices: dict[str, ImageLike | None] = {}
        self._geometry: mps.Geometry
        self.candidates: Sequence[ImageLike] = ()
        self.menu, self.size = (
            menu("Training image"),
            text_box("Grid size", "The numbers of nodes along x, y and z."),
        )
        self._listening.watch(self.menu, lambda title: change("image", self.choices[title]))
        self._listening.watch(self.size, self._resize)

    def show(self, image: ImageLike | None, geometry: mps.Geometry) -> None:
        self._geometry = geometry
        if image is not None and not any(
            image is each for each in (*self.candidates, *self.choices.values())
        ):
            self.candidates = [image]
        named = tuple(each if isinstance(each, mps.Grid) else mps.Grid([[0]]) for each in self.candidates)
        numbered = len(named) > 1
        choices: dict[str, ImageLike | None] = {
            f"{number}. " * numbered + short(name): each
            for number, (name, each) in enumerate(zip(distinct_names(named), self.candidates, strict=True), 1)
        }
        for title, made in _elementary(geometry).items():
            choices[title] = image if image is not None and self.choices.get(title) is image else made
        if not self.candidates:
            choices = {"None: the samples alone": None} | choices
        title = next((title for title, each in choices.items() if each is image), "Your image")
        self.choices = choices | {title: image}
        with self._listening.paused():
            self.menu.param.update(options=list(self.choices), value=title)
            self.size.value = ", ".join(map(str, geometry.size))

    def _resize(self, text: str) -> None:
        size = size_from_text(text)
        try:
            if not isinstance(size, tuple):
                raise mps.InputError(f"Grid size is {text!r}. Give two or three numbers, as 200, 150.")
            geometry = resized(self._geometry, size)
            check_geometry(geometry)
        except mps.InputError as error:
            self._refuse(error)
            with self._listening.paused():
                self.size.value = ", ".join(map(str, self._geometry.size))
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
