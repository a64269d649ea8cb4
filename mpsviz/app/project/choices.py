"""What a user can choose. One declaration gives a choice its place in links, workspaces, Undo and Reset.

Links and workspaces depend on the names here. In a link, text stands as it is, and all else is JSON.
"""

import json
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import counted, value_text
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.project import Chosen, Project

Held = TypeVar("Held")
State: TypeAlias = dict[str, Any]  # What a workspace holds for one page.


class Choice(Generic[Held]):
    """One value. It is declared once, and each project holds its own.

    Parameters
    ----------
    home, name
        The title of the page that it belongs to, and its key in a workspace.
    default
        Its value until it is chosen.
    label
        Its name in a sentence; by default its `name`.
    link
        Its key in a link; by default its `name`. With "", it stays out of links.
    check
        Gives a value in its proper form, or raises `InputError`.
    about
        For a choice that is made for some data, this picks those out, given the data and the value.
        With other data it has its default, and it comes back when they do.
    is_setting
        Whether Undo covers it. What only changes the view, such as the open tab, is no setting.
    is_reset
        Whether Reset covers it too. What the user has drawn or picked is no matter of taste.
    """

    def __init__(
        self,
        home: str,
        name: str,
        default: Held,
        *,
        label: str | None = None,
        link: str | None = None,
        check: Callable[[Any], Held] | None = None,
        about: Callable[[ProjectData, Held], object] | None = None,
        is_setting: bool = True,
        is_reset: bool = True,
    ) -> None:
        self.home = home
        self.name = name
        self.default = default
        self.label = name.replace("_", " ") if label is None else label
        self.link = name if link is None else link
        self._check = check
        self._about = about
        self.is_setting = is_setting
        self.is_reset = is_reset and is_setting

    @property
    def is_about_data(self) -> bool:
        return self._about is not None

    def get(self, project: Project) -> Held:
        chosen = project.chosen.get(self)
        if chosen is None or chosen.about != self.about_key(project, chosen.value):
            return self.default
        return cast(Held, chosen.value)

    def set(self, project: Project, value: Any) -> None:
        with project.editing():
            value = self.checked(project, value)
            if not is_same(value, self.get(project)):
                project.chosen[self] = Chosen(value, self.about_key(project, value))
                project.changed(self)

    def checked(self, project: Project, value: Any) -> Held:
        if self._check is not None:
            return self._check(value)
        if self.default is not None and not _is_like(value, self.default):
            raise mps.InputError(f"{self.label.capitalize()} cannot be {str(value)[:60]!r}.")
        return cast(Held, value)

    def clear(self, project: Project) -> None:
        """Go back to how a new project has it."""
        with project.editing():
            if project.chosen.pop(self, None) is not None:
                project.changed(self)

    def reset(self, project: Project) -> None:
        """Do what the Reset button does."""
        self.clear(project)

    def values(self, project: Project) -> dict[str, object]:
        """Give its present value, or those of its parts, in a form that will not change."""
        return {self.name: self.get(project)}

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        """Take back what `values` gave."""
        self.set(project, values[self.name])

    def words(self, project: Project, name: str, value: object) -> str:
        """Name one of its `values` in a sentence."""
        if isinstance(value, int | float | str | None):
            return f"{self.label} {value_text(value)}"
        return f"other {self.label}"

    def save(self, project: Project) -> State:
        """Give its entries in a workspace."""
        return {self.name: self.get(project)}

    def load(self, project: Project, state: State) -> None:
        if self.name in state:
            self.set(project, state[self.name])

    def draft(self, project: Project) -> State:
        """Give what a workspace leaves out, but a visitor who comes back should find."""
        return {}

    def resume(self, project: Project, draft: State) -> None:
        """Take back what `draft` gave."""

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        """Give its entries in a link: those that are not defaults, or else all."""
        value = self.get(project)
        if not self.link or (is_same(value, self.default) and not in_full):
            return {}
        return {self.link: self.to_link(project, value)}

    def to_link(self, project: Project, value: Held) -> object:
        return value

    def follow(self, project: Project, text: str) -> None:
        """Take the text that a link has under its key."""
        self.set(project, text if isinstance(self.default, str) else link_value(text))

    def about_key(self, project: Project, value: Held) -> Hashable:
        """Give the key of what a value is made for."""
        return None if self._about is None else content_key(self._about(project.data, value))


class SampleCount(Choice[int | None]):
    """How many of the samples a page uses, drawn at random. None is the `usual` number, or else all."""

    def __init__(self, home: str, subject: str, fewest: int, usual: "SampleCount | None" = None) -> None:
        super().__init__(
            home,
            "sample_count",
            None,
            label="samples",
            link="samples",
            about=lambda data, _: data.site.samples,
        )
        self.subject = subject
        self.fewest = fewest
        self._usual = usual

    def checked(self, project: Project, value: Any) -> int | None:
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < self.fewest:
            raise mps.InputError(
                f"The number of samples is {value!r}. Give a whole number from {self.fewest}."
            )
        count = min(int(value), project.data.sample_total)
        return None if count == self._usual_count(project) else count

    def count(self, project: Project) -> int:
        count = self.get(project)
        return self._usual_count(project) if count is None else count

    def subset(self, project: Project) -> int | None:
        """Give the number, or None if that is all of them."""
        count = self.count(project)
        return count if count < project.data.sample_total else None

    def _usual_count(self, project: Project) -> int:
        return project.data.sample_total if self._usual is None else self._usual.count(project)

    def notes(self, project: Project) -> list[str]:
        """Say, on a page that lacks its slider, if it leaves samples out."""
        count = self.get(project)
        if count is None:
            return []
        total = project.data.sample_total
        return [f"{self.subject} uses {count:,} of the {total:,} samples, as set on {self.home}."]

    def words(self, project: Project, name: str, value: object) -> str:
        return "all samples" if value is None else counted(cast(int, value), "sample")


def link_text(value: object) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", ":"), default=np.generic.item)


def link_value(text: str) -> Any:
    """Text that is no JSON passes through, for whoever takes it to accept or refuse."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _is_like(value: object, default: object) -> bool:
    if type(default) is float:
        return type(value) in (int, float)
    return type(value) is type(default)


def subset_of(site: Site, count: int | None, seed: int = 0) -> Site:
    """Draw some of a site's samples. A grid of them is always used whole."""
    if site.points is None or count is None:
        return site
    return site.with_samples(site.points.subset(count, seed) if count else None)
