"""What the workbench asks of a page. docs/development.md shows how to add one."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import panel as pn

from mpsengine import InputError
from mpsengine.core.method import Settings
from mpsviz.app.project import Project
from mpsviz.app.state import Item, State, link_text, link_value

LONGEST_VALUE = 2000
DONE, STALE = "done", "stale"
NO_IMAGE = (
    "There is no training image yet. Add one on Data, or make one on Build. "
    "Simulate can also work from samples alone."
)


class Page:
    """A page is built from the visitor's project when it is first wanted, and outlasts its data."""

    title: ClassVar[str]  # On its tab. Links and workspaces depend on it.
    question: ClassVar[str]  # That it answers.
    reads: ClassVar[tuple[str, ...]] = ()  # The project's parameters that it shows something of.
    writes: ClassVar[tuple[str, ...]] = ()  # Those that it sets. It is built when another page needs one.
    lets_pass: ClassVar[tuple[str, ...]] = ()  # Those of `reads` that it looks at only when it is opened.
    of_data: ClassVar[tuple[str, ...]] = ()  # The parts of its state that other data make meaningless.
    needs_image: ClassVar[bool] = True  # If not, samples alone open it.
    is_step: ClassVar[bool] = False  # Whether it is a numbered step of the work.
    controls: pn.Column
    results: pn.Column
    on_change: Callable[[], None] = staticmethod(lambda: None)  # To call when its link has changed.
    on_result: Callable[[], None] = staticmethod(lambda: None)  # To call when its `standing` may have.
    go_to: Callable[[str], None] = staticmethod(lambda _: None)  # Shows the page with a given title.
    is_wanted = True  # Whether it is on show, or the page on show rests on it. If not, its work can wait.

    def __init__(self, project: Project) -> None:
        self.project = project

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        """Whether it has a tab."""
        return True

    @classmethod
    def needs(cls, project: Project) -> list[str]:
        """List the results that other pages must first bring up to date. Raise if it cannot open."""
        is_idle = not project.images and (cls.needs_image or project.samples is None)
        if cls.reads and (project.problem or is_idle):
            raise InputError(f"{project.problem} Mend that on Data." if project.problem else NO_IMAGE)
        return ["leader"] * ("leader" in cls.reads and bool(project.images))

    @classmethod
    def waiting_words(cls, project: Project) -> str:
        """Say what it still waits for, if anything."""
        return ""

    @classmethod
    def load(cls, project: Project, state: State) -> None:
        """Put the settings that it shares with other pages into the project, built or not."""

    @classmethod
    def shared_state(cls, project: Project) -> State:
        """Do the reverse of `load`."""
        return {}

    @classmethod
    def unbuilt_standing(cls, project: Project) -> str:
        """Give its `standing` while nobody has opened it."""
        return ""

    def standing(self) -> str:
        """Give DONE or STALE if it has a result, for the navigation to show."""
        return self.unbuilt_standing(self.project)

    def read(self) -> None:
        """Bring the page up to date with the project."""

    def set_shown(self, shown: bool) -> None:
        """Learn whether it is the page on show."""

    def draw_first(self) -> None:
        """Take a moment to draw, if it is the page that a visitor arrives on."""

    def close(self) -> None:
        """Stop any work, for good."""

    def draft(self) -> State:
        """Give what a workspace leaves out. When the visitor comes back, it is in `project.drafts`."""
        return {}

    def held(self) -> object:
        """Give whatever large things it holds, to count toward the visitor's memory."""

    def items(self) -> list[Item]:
        """List what it remembers, in the order in which that must be set."""
        return []

    def state(self) -> State:
        return {item.saved: item.get() for item in self.items() if item.saved}

    def restore(self, state: State) -> None:
        try:
            for item in self.items():
                if item.saved in state:
                    item.set(state[item.saved])
        except (ValueError, TypeError) as error:
            raise InputError(f"The saved settings of {self.title} cannot be used: {error}") from None

    def link(self) -> dict[str, str]:
        values = {item.linked: (item.get(), item.default) for item in self.items() if item.linked}
        own = {key: value for key, (value, default) in values.items() if value not in (default, None, [], ())}
        return {key: link_text(value) for key, value in (own | self.linked_settings()).items()}

    def follow_link(self, values: Mapping[str, str]) -> dict[str, str]:
        """Give the reason for each value that was refused. The rest still hold."""
        items, refused = {item.linked: item for item in self.items() if item.linked}, {}
        for key in dict.fromkeys([*(key for key in items if key in values), *values]):
            try:
                if len(text := values[key]) > LONGEST_VALUE:
                    raise InputError("It is too long.")
                items[key].set(link_value(text)) if key in items else self.set_linked(key, text)
            except (ValueError, TypeError, AttributeError, OverflowError) as error:
                refused[key] = str(error) if isinstance(error, InputError) else "It has the wrong form."
        return refused

    def linked_settings(self) -> Settings:
        """Give the settings of its method, which a link holds under their own names."""
        return {}

    def set_linked(self, name: str, text: str) -> None:
        raise InputError("There is no such setting.")
