"""What a served page says about keeping the visitor's project, and its offer of one that they left."""

import time
from collections.abc import Callable
from functools import partial

import panel as pn
from panel.viewable import Viewable

from mpsengine.core.wording import duration
from mpsviz.app.pages import Pages
from mpsviz.app.saved import Saved
from mpsviz.app.tabs import Found, Tab
from mpsviz.plots.markup import notice
from mpsviz.widgets.panes import button, column, text_pane
from mpsviz.widgets.presence import Presence
from mpsviz.widgets.status import WARNING_COLOR

OFFER_COLOR = "#1976d2"
BUTTON_LOOK = {"sizing_mode": "fixed", "size": "small", "align": "center", "width": 110}


class Returning:
    """`on_open` gets the project that the visitor has chosen to go on with, and `on_rename` follows it."""

    def __init__(
        self, tab: Tab, pages: Pages, on_open: Callable[[Saved], None], on_rename: Callable[[], None]
    ) -> None:
        self._tab, self._pages, self._on_open, self._on_rename = tab, pages, on_open, on_rename
        self.presence, self._notes, self._offer = Presence(self._hear), text_pane(margin=(0, 10)), column()
        self.view = column(self.presence, self._notes, self._offer)
        self._found: Found | None = None
        self._first_revision = pages.project.revision if tab.restored is None else None
        pn.state.onload(partial(self._hear, True))  # The page's first message may precede its connection.
        if tab.restored is None:  # Not sooner: a page is asked for while the one that it replaces is open.
            pn.state.onload(self._make_offer)
        tab.on_saving = lambda _: self.note_change()
        self.note_change()

    def note_change(self) -> None:
        tab, project = self._tab, self._pages.project
        tab.note_change()
        is_own = not project.on_example and (
            project.revision != self._first_revision or project.ensemble is not None
        )
        self.presence.warns = (
            is_own and not project.is_saved and (tab.folder is None or bool(tab.saving_problem))
        )
        failure = f"Your project is not being saved. Use “Save the workspace” on Data. {tab.saving_problem}"
        self._notes.object = "".join(
            notice(each, WARNING_COLOR) for each in [*tab.notes, *[failure] * bool(tab.saving_problem)]
        )

    def _hear(self, is_here: bool) -> None:
        name = self._tab.lasting_name
        self._tab.has_left = not is_here
        self._tab.arrive()
        if self._tab.lasting_name != name:
            self._on_rename()

    def _make_offer(self) -> None:
        self._found = found = self._tab.left_behind()
        if found is None:
            self._offer.objects = []
            return
        ago = duration(max(1, round(time.time() - found.since)))
        held = f", with {found.summary}" if found.summary else ""
        words = f"You left a project in this browser {ago} ago{held}."
        opening = button("Open it", self._open, **BUTTON_LOOK)
        discarding = button("Discard it", self._ask_to_discard, variant="text", **BUTTON_LOOK)
        self._show_offer(notice(words, OFFER_COLOR), opening, discarding)

    def _ask_to_discard(self) -> None:
        """The button that keeps it lies where the last click was, so a double click deletes nothing."""
        words = "Delete that project, with its data and realizations? This cannot be undone."
        deleting = button("Delete it", self._discard, variant="text", **BUTTON_LOOK)
        keeping = button("Keep it", self._make_offer, **BUTTON_LOOK)
        self._show_offer(notice(words, WARNING_COLOR), deleting, keeping)

    def _show_offer(self, html: str, *buttons: Viewable) -> None:
        self._offer.objects = [pn.Row(text_pane(html), *buttons, sizing_mode="stretch_width")]

    def _open(self) -> None:
        assert self._found is not None
        tab, name, self._offer.objects = self._tab, self._found.tab, []
        if (saved := tab.project_of(name)) is not None:
            tab.hand_in()
            tab.take_over(name)
            self._on_open(saved)
            self._on_rename()
        elif not tab.notes:
            tab.notes.append("That project is no longer kept.")
        self.note_change()

    def _discard(self) -> None:
        assert self._found is not None
        self._tab.discard(self._found.tab)
        self._offer.objects = []
        self.note_change()
