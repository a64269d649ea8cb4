"""A visitor's tab on a server. Its project outlasts a reload, a lost connection and perhaps the server."""

import atexit
import logging
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import NamedTuple

from bokeh.document import Document

import mpsengine as mps
from mpsengine.core.errors import message_of
from mpsviz.app.jobs.background import is_working
from mpsviz.app.pages import Pages
from mpsviz.app.saved import Saved
from mpsviz.compat.sessions import is_connected, keep_session
from mpsviz.serving.browsers import owner_of, reloaded_tab
from mpsviz.serving.cache import size_of
from mpsviz.serving.keeper import Keeper
from mpsviz.serving.project_folder import stated_folder
from mpsviz.serving.room import the_room

TICK_SECONDS = 1
SAVING_SHARE = 0.1  # Of the time. A large project is saved less often.
OPEN_ELSEWHERE = (
    "Your project is open in another mpsviz server on this machine. Go on with it there, or close it there "
    "and come back in half a minute."
)
LEAST_SIZE = 50_000  # What even a project with no data is counted as, so that their number is bounded too.


class Found(NamedTuple):
    """A project that was left behind."""

    tab: str
    since: float
    summary: str


class Tab:
    """Make it before the pages. `restored` is the project that they should then open, after a reload."""

    def __init__(self, document: Document, link: Mapping[str, str], hosts: mps.Workspace) -> None:
        self.document, self._hosts, self.owner = document, hosts, owner_of(document)
        self.name, self.folder = secrets.token_hex(6), stated_folder()
        self.has_left = self._has_arrived = self._is_kept_alive = self._is_replaced = False
        self.notes: list[str] = []
        self.on_saving: Callable[[str], None] = lambda _: None  # Gets the reason, if it cannot be saved.
        self.saving_problem, self._is_changed, self._rest_until = "", False, 0.0
        self._pages: Pages
        self._comes_from = reloaded_tab(link)
        self.restored = self.project_of(self._comes_from) if self._comes_from else None

    def begin(self, pages: Pages) -> None:
        self._pages = pages
        visitor = the_room().visitor_of(self.document)
        visitor.holdings[self] = lambda: (pages.held(), self._hosts)
        self.document.on_session_destroyed(lambda _: self._end(partial(visitor.holdings.pop, self, None)))

    @property
    def lasting_name(self) -> str:
        """The name under which a reload finds this project: its source's, until the page has arrived."""
        return self._comes_from if self.restored is not None and self._comes_from else self.name

    def arrive(self) -> None:
        """A real browser has drawn the page, so there may be somebody to keep the project for."""
        if not self._has_arrived:
            self._has_arrived = True
            the_tabs().add(self)
            if self.restored is not None and self._comes_from is not None:
                self.take_over(self._comes_from)
            self.restored = None

    def note_change(self) -> None:
        self._is_changed = True

    def left_behind(self) -> Found | None:
        """The newest project of this browser that no other tab has open."""
        tabs, found = the_tabs(), dict[str, Found]()
        if self.folder is not None:
            found |= {tab: Found(tab, since, "") for tab, since in self.folder.tabs_of(self.owner).items()}
        for tab, kept in tabs.keeper.of_owner(self.owner).items():
            if kept.content.has_work:
                found[tab] = Found(tab, kept.since, kept.content.summary)
        for each in tabs.of_owner(self.owner):
            found.pop(each.name, None)
            if not each.is_connected and (saved := each.saved()).has_work:
                found[each.name] = Found(each.name, time.time(), saved.summary)
        return max(found.values(), key=lambda each: each.since, default=None)

    def project_of(self, name: str) -> Saved | None:
        tabs = the_tabs()
        if (
            other := next((each for each in tabs.of_owner(self.owner) if each.name == name), None)
        ) is not None:
            return other.saved()
        kept = tabs.keeper.of_owner(self.owner).get(name)
        if self.folder is None or name not in self.folder.tabs_of(self.owner):
            return None if kept is None else kept.content
        try:
            is_free = self.folder.claim(self.owner, name, self)
        except mps.InputError:  # Nobody can save to a folder that takes no lock, so it is safe to read.
            is_free = True
        if not is_free:
            self.notes.append(OPEN_ELSEWHERE)
            return None
        if kept is not None and not self.folder.is_saved_elsewhere(self.owner, name):
            return kept.content
        try:
            return Saved.of(mps.read_workspace(self.folder.file_of(self.owner, name)))
        except mps.InputError as error:
            self.set_aside(name, message_of(error).removeprefix(f"{self.folder.file_of(self.owner, name)}: "))
            return None

    def set_aside(self, name: str, reason: str) -> None:
        place = (
            ""
            if self.folder is None
            else f" It is set aside as {self.folder.set_aside(self.owner, name).name}."
        )
        self.notes.append(f"Your saved project could not be opened.{place} {reason}")
        self.restored = None

    def take_over(self, name: str) -> None:
        """Go on in place of the tab that this one's project came from, unless that is still open."""
        others = [each for each in the_tabs().of_owner(self.owner) if each.name == name]
        if not any(each.is_connected for each in others):
            for each in others:
                each._is_replaced = True
            the_tabs().keeper.remove(self.owner, name)
            self.name = name
        self.note_change()

    def hand_in(self) -> None:
        """Have the present project kept as if this tab had closed, since another is to take its place."""
        if (saved := self.saved()).has_work:
            self._keep(saved)

    def discard(self, name: str) -> None:
        """Delete a project that was left behind, unless it has been opened since it was offered."""
        others = [tab for tab in the_tabs().of_owner(self.owner) if tab.name == name]
        if any(tab.is_connected for tab in others):
            self.notes.append("That project is now open in another tab, so it was not deleted.")
        elif self.folder is not None and not self.folder.remove(self.owner, name):
            self.notes.append(OPEN_ELSEWHERE)
        else:
            for tab in others:
                tab._is_replaced = True
            the_tabs().keeper.remove(self.owner, name)

    @property
    def is_connected(self) -> bool:
        return is_connected(self.document)

    @property
    def is_current(self) -> bool:
        return not self._is_replaced

    def saved(self) -> Saved:
        return self._pages.saved()

    def tick(self) -> None:
        """Keep the session for as long as it has work that somebody may come back for."""
        is_wanted = (not self.has_left or self._is_replaced) and is_working(self.document)
        if is_wanted != self._is_kept_alive:
            self._is_kept_alive = is_wanted
            keep_session(self.document, is_wanted)
        if time.monotonic() > self._rest_until:
            self.save()

    def save(self) -> None:
        if self.folder is None or not self._is_changed or self._is_replaced:
            return
        self._is_changed, start, problem = False, time.monotonic(), ""
        try:
            if not (saved := self.saved()).has_work:
                self.folder.remove(self.owner, self.name)
            elif self.folder.claim(self.owner, self.name, self):
                self.folder.save(self.owner, self.name, saved.as_workspace())
            else:
                raise mps.InputError(OPEN_ELSEWHERE)
            self.folder.release(self, keeping=self.folder.file_of(self.owner, self.name))
        except mps.InputError as error:
            self._is_changed, problem = True, message_of(error)
        self._rest_until = start + max((time.monotonic() - start) / SAVING_SHARE, 5 * bool(problem))
        if problem != self.saving_problem and self.is_connected:
            self.saving_problem = problem
            self.document.add_next_tick_callback(partial(self.on_saving, problem))

    def finish(self) -> None:
        """Save for the last time, and leave the project to other servers."""
        try:
            if self._has_arrived:
                self.save()
        finally:
            if self.folder is not None:
                self.folder.release(self)

    def _end(self, let_go: Callable[[], object]) -> None:
        let_go()
        if self._has_arrived and not self._is_replaced:
            self._keep(self.saved())
        the_tabs().close(self)

    def _keep(self, saved: Saved) -> None:
        size_of([self._hosts, saved.example and mps.example(saved.example)], shared := set[int]())
        the_tabs().keeper.keep(self.owner, self.name, saved, max(size_of(saved, shared), LEAST_SIZE))


class Tabs:
    """One thread looks after them all, and does the saving, so that no page waits for the disk."""

    def __init__(self) -> None:
        self.keeper = Keeper[Saved](the_room().tidy_soon)
        self.open: tuple[Tab, ...] = ()  # Replaced whole, since two threads read it.
        self._closed: list[Tab] = []
        self._saving = threading.Lock()
        threading.Thread(target=self._look_after, name="mpsviz tabs", daemon=True).start()
        atexit.register(self._save_all)

    def of_owner(self, owner: str) -> list[Tab]:
        return [each for each in self.open if each.owner == owner and each.is_current]

    def add(self, tab: Tab) -> None:
        self.open = (*self.open, tab)

    def close(self, tab: Tab) -> None:
        self.open = tuple(each for each in self.open if each is not tab)
        self._closed.append(tab)

    def _look_after(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            self._do([each.tick for each in self.open])

    def _save_all(self) -> None:
        self._do([each.save for each in self.open])

    def _do(self, tasks: list[Callable[[], None]]) -> None:
        with self._saving:
            while self._closed:
                tasks.append(self._closed.pop().finish)
            for task in tasks:
                try:
                    task()
                except Exception:  # One tab's fault must not end the saving of the others.
                    logging.getLogger("mpsviz").exception("A project could not be saved.")


@cache
def the_tabs() -> Tabs:
    return Tabs()
