"""The served app: the frame around the pages."""

from collections.abc import Sequence
from functools import partial
from html import escape

import param

import mpsengine as mps
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.images.examples import EXAMPLES, OPENING_EXAMPLE
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.selection.study import checked_images
from mpsengine.validation.patterns.inputs import listed_realizations
from mpsviz.app.navigation import Navigation, linked_values
from mpsviz.app.page import Page
from mpsviz.app.pages import Pages
from mpsviz.app.project import Project
from mpsviz.app.returning import Returning
from mpsviz.app.saved import Saved
from mpsviz.app.tabs import Tab
from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import gather_changes, ignore_busy_flag
from mpsviz.compat.sessions import ignore_named_sessions, is_named
from mpsviz.pages.catalogue import PAGES, opening_page
from mpsviz.plots.markup import notice
from mpsviz.serving.browsers import BROWSER_COOKIE, TAB_COOKIE, browser_token, tab_cookie
from mpsviz.serving.limits import stated_limits
from mpsviz.serving.room import session_document, the_room
from mpsviz.widgets.address import FreshSession
from mpsviz.widgets.frame import Frame, Sheet
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.status import ERROR_COLOR
from mpsviz.widgets.steps import Steps

HEADER_PIXELS = 48
PAGE_STYLE = {
    "& .header": {"background": "#123047", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": HEADER_PIXELS, "height": HEADER_PIXELS, "px": 1.5},
    "& .MuiToolbar-root > .MuiBox-root": {"minWidth": 0},
    "& .title": {"fontSize": 14, "lineHeight": 1.2, "width": "min(22vw - 12px, 308px)", "pr": 2},
    "@media (max-width: 1200px)": {"& .title": {"display": "none"}},
}


def workbench_page(
    samples: SamplesLike | None = None,
    images: GridLike | Sequence[GridLike] | None = None,
    geometry: mps.Geometry | None = None,
    *,
    method: mps.Selection | None = None,
    realizations: mps.Ensemble | GridLike | Sequence[GridLike] | None = None,
    executor: Executor | None = None,
    workspace: mps.Workspace | None = None,
) -> pmui.Page:
    """Make the whole app for one visitor.

    Parameters
    ----------
    samples, images, geometry, method
        The data and the settings of Select. Without data it opens on a built-in example.
    realizations
        With these it opens on Validate in place of Overview, and checks them until Simulate has made others.
    executor
        Makes the realizations, the cross-validation and the sweeps.
    workspace
        Takes the place of the data, and may bring a mask or other inputs.

    Returns
    -------
    Page
        Call its `servable()` in a file for `panel serve`.

    Examples
    --------
    >>> mpsviz.workbench_page(images=mps.elementary_image("lines")).title
    'mpsviz: what might the rock look like?'
    """
    if workspace is None:
        if images is None and realizations is not None:
            raise mps.InputError("There are no images. Give a training image too.")
        grids = () if images is None else checked_images(images, geometry)
        given = () if realizations is None else listed_realizations(realizations, grids[0])
        workspace = mps.Workspace(samples, grids, geometry, given)
    elif not isinstance(workspace, mps.Workspace) or any(
        each is not None for each in (samples, images, geometry, realizations)
    ):
        raise mps.InputError("Pass either data, or a workspace from read_workspace.")
    if (document := session_document()) is not None:
        ignore_named_sessions(document)
        if is_named(document):  # Others may know its name, so it must never hold anything.
            return pmui.Page(main=[FreshSession()])
    return Workbench(workspace, method, executor, linked_values()).page


def _remembered_by_link(link: dict[str, str]) -> dict[str, str]:
    """A project that comes back has the settings of the pages that read it, so a link adds the rest."""
    is_apart = any(kind.title == link.get("page") and not kind.reads for kind in PAGES)
    return {key: text for key, text in link.items() if is_apart or key == "page"}


class Workbench:
    """The tabs, and whichever page they choose."""

    def __init__(
        self,
        data: mps.Workspace,
        selection: mps.Selection | None = None,
        executor: Executor | None = None,
        link: dict[str, str] | None = None,
    ) -> None:
        check_executor(executor)
        link, document = link or {}, session_document()
        if document is not None:
            the_room()
        self._tab = tab = None if document is None else Tab(document, link, data)
        restored = tab.restored if tab else None
        self.navigation = Navigation(_remembered_by_link(link) if restored else link)
        examples = [] if data.images or data.samples is not None else list(EXAMPLES)
        self.project = project = Project(
            data, self.navigation.choice("example", examples, OPENING_EXAMPLE), executor
        )
        self.pages = Pages(project, PAGES)
        project.selection = selection or project.selection
        if restored is not None:
            self.pages.resume(restored)
        self.examples = menu(
            "Example (synthetic)", {title: name for name, title in EXAMPLES.items()}, value=project.example
        )
        titles = self._titles()
        title = self.navigation.choice("page", titles, opening_page(project))
        self.tabs = Steps(options=titles, value=title, margin=0, sizing_mode="stretch_width")
        self._menu, self.waiting = (
            column(self.examples, margin=(5, 0, 0, 0)),
            text_pane(styles={"font-size": "19px"}, margin=16),
        )
        # Each page keeps its sheets once they are filled, so going back to it builds nothing.
        self._sheets = {
            each: (
                Sheet(page=each, is_shown=each == title),
                Sheet(page=each, is_shown=each == title, placeholder=kind.question),
            )
            for each, kind in self.pages.kinds.items()
        }
        self.returning = None if tab is None else self._keep_project(tab)
        notices = [self.navigation.notices, *([self.returning.view] if self.returning else [])]
        controls, results = zip(*self._sheets.values(), strict=True)
        frame = Frame(
            [Sheet(self._menu, self.navigation.address), *controls],
            [Sheet(*notices), *results],
            f"calc(100dvh - {HEADER_PIXELS}px)",
        )
        self.page = pmui.Page(header=[self.tabs], main=[frame], busy_indicator=None, sx=PAGE_STYLE)
        self.pages.on_result = self._show_standings
        gather_changes([self.tabs], busy=False)
        ignore_busy_flag(self.page)
        self._is_opening = False
        with self.pages.lock:
            self.navigation.start(self.pages, title)
            if restored is not None:
                self.navigation.resume()
            self._open()
            self.examples.param.watch(lambda event: self._show_example(event.new), "value")
            self.tabs.param.watch(lambda _: self._open(), "value")
            project.param.watch(self._follow_project, list(project.param))
        if self.navigation.page is not None:
            self.navigation.page.draw_first()

    def _keep_project(self, tab: Tab) -> Returning:
        token = browser_token(tab.document)
        self.navigation.cookies_for = lambda link: {
            BROWSER_COOKIE: token,
            TAB_COOKIE: tab_cookie(tab.lasting_name, link),
        }
        tab.begin(self.pages)
        return Returning(tab, self.pages, self._resume, self.navigation.write)

    def _resume(self, saved: Saved) -> None:
        with self.pages.lock:
            self._is_opening = True
            try:
                self.pages.resume(saved)
                self.examples.value = self.project.example
            finally:
                self._is_opening = False
            self.navigation.resume()
            self._open()

    def _titles(self) -> list[str]:
        return [title for title, kind in self.pages.kinds.items() if kind.is_offered(self.project)]

    def _show_example(self, name: str) -> None:
        if name != self.project.example:
            self.project.show_example(name)

    def _follow_project(self, *events: param.parameterized.Event) -> None:
        if (titles := self._titles()) != self.tabs.options:
            self.tabs.param.update(
                options=titles, value=self.tabs.value if self.tabs.value in titles else titles[0]
            )
        kind = self.pages.kinds[self.tabs.value]
        if {event.name for event in events if event.new is not event.old} & (
            set(kind.reads) - set(kind.lets_pass)
        ):
            self._open()
        self._show_standings()

    def _open(self) -> None:
        with self.pages.lock:
            if self._is_opening:  # The pages that are being read may write to the project.
                return
            self._is_opening, kind = True, self.pages.kinds[self.tabs.value]
            try:
                page, self.waiting.object = self.pages.show(kind.title), kind.waiting_words(self.project)
            except mps.InputError as error:
                page, self.waiting.object = None, notice(str(error), ERROR_COLOR)
            finally:
                self._is_opening = False
            for each in self.pages.built.values():
                each.set_shown(each is page)
            self.page.title = f"mpsviz: {kind.question[0].lower()}{kind.question[1:]}"
            self._menu.visible = self.project.on_example and bool(kind.reads)
            if page is not None:
                page.go_to = partial(setattr, self.tabs, "value")
            self._show_sheets(page)
            self.navigation.follow(kind.title, page)
            self._show_standings()

    def _show_sheets(self, shown: Page | None) -> None:
        for title, (controls, results) in self._sheets.items():
            controls.is_shown = results.is_shown = title == self.tabs.value
            is_outdated = title not in self.pages.built or self.waiting in results.contents
            if is_outdated and not results.is_shown:
                controls.contents.objects = results.contents.objects = []
        controls, results = self._sheets[self.tabs.value]
        if (wanted := self.waiting if shown is None else shown.results) not in results.contents:
            words = stated_limits(self._tab.folder is not None) if self._tab else ""
            limits = text_pane(
                escape(words), styles={"font-size": "11px", "line-height": "14px", "opacity": "0.7"}
            )
            results.contents.objects, results.placeholder = [wanted], ""
            controls.contents.objects = [] if shown is None else [shown.controls, limits]

    def _show_standings(self) -> None:
        steps = [title for title in self.tabs.options if self.pages.kinds[title].is_step]
        self.tabs.param.update(numbered=steps, standings=self.pages.standings())
        if self.returning is not None:
            self.returning.note_change()
