"""What a served page says about keeping the visitor's project, and its offer of one that they left."""

import time
from collections.abc import Callable
from functools import partial

import panel as pn
from panel.viewable import Viewable

from mpsengine.frontend.wording import duration
from mpsviz.app.model.workspaces import has_unsaved_work
from mpsviz.app.pages import Pages
from mpsviz.app.tabs import LeftProject, Tab
from mpsviz.plots.markup import notice
from mpsviz.serving.limits import KEPT_MINUTES
from mpsviz.widgets.panes import button, column, text_pane
from mpsviz.widgets.presence import Presence
from mpsviz.widgets.status import WARNING_COLOR

NOT_SAVED = "Your project is not being saved. Use “Save the workspace” on Data."
PROMISE_IF_SAVED = (
    "It keeps trying, and will go on with your project, as it was last saved, as soon as the server answers."
)
PROMISE_IF_UNSAVED = (
    "It keeps trying. Your project is not saved, so it comes back only if the server has not been restarted, "
    "and answers within {minutes:g} minutes."
)
PROMISE_WITHOUT_DATA = (
    "It keeps trying, and will open again with the settings in its address as soon as the server answers."
)
LOST = (
    "Your project could not be brought back, since the server no longer has it. "
    "This page shows {stand_in} in "
    "its place. Add your files again on Data, or a workspace that you saved."
)
OFFER_COLOR = "#1976d2"
BUTTON_LOOK = {"sizing_mode": "fixed", "size": "small", "align": "center", "width": 110}


class Returning:
    """The notices about keeping, and the offer. `view` has them all.

    `on_rename` is called when the name under which a reload finds the project has changed.
    """

    def __init__(self, tab: Tab, pages: Pages, on_rename: Callable[[], None]) -> None:
        self._tab = tab
        self._pages = pages
        self._on_rename = on_rename
        self._tells_of_loss = tab.is_project_lost and not tab.notes  # A note has a better reason.
        self.presence = Presence(self._note_presence)
        self._notes = text_pane(margin=(0, 10))
        self._offer = column()
        self.view = column(self.presence, self._notes, self._offer)

        pn.state.onload(partial(self._note_presence, True))  # Its first message may precede its connection.
        if tab.restored is None:  # Not sooner: a page is asked for while the one that it replaces is open.
            pn.state.onload(self._make_offer)
        tab.on_saving = self.note_change
        self.note_change()

    def note_change(self) -> None:
        """Have the project saved, and bring the notices up to date."""
        tab = self._tab
        tab.note_change()
        project = self._pages.project
        is_being_saved = tab.folder is not None and not tab.saving_problem
        self.presence.param.update(
            warns=has_unsaved_work(project) and not is_being_saved, promise=self._promise()
        )
        if project.has_own_data:
            self._tells_of_loss = False
        notes = list(tab.notes)
        if self._tells_of_loss:
            notes.append(
                LOST.format(stand_in="an example" if project.on_example else "the server's own data")
            )
        if tab.saving_problem:
            notes.append(f"{NOT_SAVED} {tab.saving_problem}")
        self._notes.object = "".join(notice(note, WARNING_COLOR) for note in notes)

    def _promise(self) -> str:
        """Say what a lost connection means for the project, and no more than the server can hold to."""
        if self._tab.is_on_disk:
            return PROMISE_IF_SAVED
        if self._pages.project.has_own_data:
            return PROMISE_IF_UNSAVED.format(minutes=KEPT_MINUTES.value)
        return PROMISE_WITHOUT_DATA

    def _note_presence(self, is_here: bool) -> None:
        name_before = self._tab.lasting_name
        self._tab.has_left = not is_here
        self._tab.arrive()
        if self._tab.lasting_name != name_before:
            self._on_rename()

    def _make_offer(self) -> None:
        left = self._tab.left_behind()
        if left is None:
            self._offer.objects = []
            return
        ago = duration(max(1, round(time.time() - left.since)))
        contents = f", with {left.summary}" if left.summary else ""
        words = f"You left a project in this browser {ago} ago{contents}."
        opening = button("Open it", partial(self._open, left), **BUTTON_LOOK)
        discarding = button("Discard it", partial(self._ask_to_discard, left), variant="text", **BUTTON_LOOK)
        self._show_offer(notice(words, OFFER_COLOR), opening, discarding)

    def _ask_to_discard(self, left: LeftProject) -> None:
        words = "Delete that project, with its data and realizations? This cannot be undone."
        deleting = button("Delete it", partial(self._discard, left), variant="text", **BUTTON_LOOK)
        keeping = button("Keep it", self._make_offer, **BUTTON_LOOK)
        # The button that keeps it lies where the last click was, so a double click deletes nothing.
        self._show_offer(notice(words, WARNING_COLOR), deleting, keeping)

    def _show_offer(self, html: str, *buttons: Viewable) -> None:
        self._offer.objects = [pn.Row(text_pane(html), *buttons, sizing_mode="stretch_width")]

    def _open(self, left: LeftProject) -> None:
        tab = self._tab
        self._offer.objects = []
        saved = tab.project_of(left.tab)
        if saved is not None:
            tab.hand_in()
            tab.take_over(left.tab)
            self._pages.resume(saved)
            self._on_rename()
        elif not tab.notes:
            tab.notes.append("That project is no longer kept.")
        self.note_change()

    def _discard(self, left: LeftProject) -> None:
        self._tab.discard(left.tab)
        self._offer.objects = []
        self.note_change()
