"""The served app: the frame around the pages."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import NamedTuple

import panel as pn
from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.building import EXAMPLES, OPENING_EXAMPLE
from mpsengine.frontend.ranking import checked_images
from mpsengine.frontend.running import check_executor
from mpsengine.frontend.validating import listed_realizations
from mpsengine.typing import Executor, GridLike, SamplesLike
from mpsviz.app.model.ranking import SELECTION
from mpsviz.app.model.workspaces import open_workspace
from mpsviz.app.navigation import Navigation, visitors_link
from mpsviz.app.page.page import Page
from mpsviz.app.pages import Pages, saved_choices
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.returning import Returning
from mpsviz.app.saved import Saved
from mpsviz.app.tabs import Tab
from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import gather_changes, ignore_busy_flag
from mpsviz.compat.sessions import ignore_named_sessions, is_named
from mpsviz.pages.catalogue import PAGES, opening_page
from mpsviz.plots.markup import notice
from mpsviz.serving.limits import stated_limits
from mpsviz.serving.room import session_document, the_room
from mpsviz.widgets.address import FreshSession
from mpsviz.widgets.frame import Frame, Sheet
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.status import ERROR_COLOR
from mpsviz.widgets.steps import Steps

FIRST_DRAWING_SECONDS = 0.3  # Every other visitor waits too.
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
        to_check = () if realizations is None else listed_realizations(realizations, grids[0])
        workspace = mps.Workspace(samples, grids, geometry, to_check)
    elif not isinstance(workspace, mps.Workspace) or any(
        argument is not None for argument in (samples, images, geometry, realizations)
    ):
        raise mps.InputError("Pass either data, or a workspace from read_workspace.")
    document = session_document()
    if document is not None:
        ignore_named_sessions(document)
        if is_named(document):  # Others may know its name, so it must never hold anything.
            return pmui.Page(main=[FreshSession()])
    return Workbench(workspace, method, executor, visitors_link()).page


class PageSheets(NamedTuple):
    """Where a page is shown. It keeps them once they are filled, so going back to it builds nothing."""

    controls: Sheet
    results: Sheet


class Workbench:
    """The tabs, and whichever page they choose. It goes on with a `restored` project, as after a reload."""

    def __init__(
        self,
        data: mps.Workspace,
        selection: mps.Selection | None = None,
        executor: Executor | None = None,
        link: dict[str, str] | None = None,
        restored: Saved | None = None,
    ) -> None:
        check_executor(executor)
        link = link or {}
        self._tab: Tab | None = None
        document = session_document()
        if document is not None:
            the_room()  # It must open before the first page is built.
            self._tab = Tab(document, link, data)
            restored = self._tab.restored
        if restored is not None:  # It has its own choices.
            link = {"page": link["page"]} if "page" in link else {}
        self.navigation = Navigation(link, is_own_link=self._tab is not None and self._tab.is_project_lost)
        self.project = self._new_project(data, selection, executor)
        self.pages = Pages(self.project, PAGES)
        if restored is not None:
            self.pages.resume(restored)
        usual_title = opening_page(self.project, has_settings=bool(data.pages))
        title = self.navigation.read_option("page", self.pages.offered(), usual_title)
        self.returning = None if self._tab is None else self._keep_project(self._tab)
        self._build(title)
        with self.project.editing():
            self.navigation.start(self.pages, title, is_resumed=restored is not None)
            self.examples.param.watch(lambda event: self._show_example(event.new), "value")
            self.tabs.param.watch(lambda _: self.project.changed(), "value")
            self.project.listen(self._follow_project)
            self.project.changed()
        page = self.pages.on_show
        if page is not None and page.arrives_drawn:
            page.worker.background.draw_first(FIRST_DRAWING_SECONDS)

    def _new_project(
        self, data: mps.Workspace, selection: mps.Selection | None, executor: Executor | None
    ) -> Project:
        """Make the project that the host gives every visitor. Without data, it has the link's example."""
        examples = [] if data.images or data.samples is not None else list(EXAMPLES)
        example = self.navigation.read_option("example", examples, OPENING_EXAMPLE)
        project = Project(GivenData.of(data), example, executor)
        project.choices = saved_choices(PAGES)
        if data.pages or data.ensemble:
            open_workspace(project, data)
        if selection is not None:
            SELECTION.set(project, selection)
        if data.pages or selection is not None:
            self.navigation.note_host(project)
        return project

    def _keep_project(self, tab: Tab) -> Returning:
        self.navigation.cookies_for = tab.cookies_for
        tab.begin(self.pages)
        return Returning(tab, self.pages, self.navigation.write_address)

    def _build(self, first_title: str) -> None:
        """Make the tabs, and the frame with empty sheets for every page."""
        examples = {title: name for name, title in EXAMPLES.items()}
        self.examples = menu("Example (synthetic)", examples, value=self.project.example)
        self._example_box = column(self.examples, margin=(5, 0, 0, 0))
        self.tabs = Steps(
            options=self.pages.offered(), value=first_title, margin=0, sizing_mode="stretch_width"
        )
        if self._tab is not None:  # Panel would lose a page that it sent while the browser is still loading.
            self.tabs.is_ready = False
            pn.state.onload(partial(setattr, self.tabs, "is_ready", True))
        self.waiting = text_pane(styles={"font-size": "19px"}, margin=16)  # Says why a page cannot open.
        self._sheets = {
            title: PageSheets(
                Sheet(page=title, is_shown=title == first_title),
                Sheet(page=title, is_shown=title == first_title, placeholder=kind.question),
            )
            for title, kind in self.pages.kinds.items()
        }
        notices: list[Viewable] = [self.navigation.notices]
        if self.returning is not None:
            notices.append(self.returning.view)
        frame = Frame(
            [Sheet(self._example_box, self.navigation.address)]
            + [sheets.controls for sheets in self._sheets.values()],
            [Sheet(*notices)] + [sheets.results for sheets in self._sheets.values()],
            f"calc(100dvh - {HEADER_PIXELS}px)",
        )
        self.page = pmui.Page(header=[self.tabs], main=[frame], busy_indicator=None, sx=PAGE_STYLE)
        gather_changes([self.tabs], busy=False)
        ignore_busy_flag(self.page)

    def _show_example(self, name: str) -> None:
        if name != self.project.example:
            self.project.show_example(name)

    def _follow_project(self) -> None:
        """Show the page that the tabs choose, or why it cannot open."""
        titles = self.pages.offered()
        kind = self.pages.kinds[self.tabs.value if self.tabs.value in titles else titles[0]]
        try:
            page = self.pages.show(kind.title)
            page.go_to = partial(setattr, self.tabs, "value")
        except mps.InputError as error:
            page = None
            self.waiting.object = notice(str(error), ERROR_COLOR)
        steps = [title for title in titles if self.pages.kinds[title].is_step]
        self.tabs.param.update(options=titles, numbered=steps, standings=self.pages.standings())
        if self.tabs.value not in titles:  # Otherwise it is the user's, who may just have pressed another.
            self.tabs.value = kind.title
        self.page.title = f"mpsviz: {kind.question[0].lower()}{kind.question[1:]}"
        self.examples.value = self.project.example
        self._example_box.visible = self.project.on_example and kind.reads_data
        self._show_sheets(page)
        self.navigation.follow(kind.title)
        if self.returning is not None:
            self.returning.note_change()

    def _show_sheets(self, shown: Page | None) -> None:
        for title, (controls, results) in self._sheets.items():
            controls.is_shown = results.is_shown = title == self.tabs.value
            is_outdated = title not in self.pages.built or self.waiting in results.contents
            if is_outdated and not results.is_shown:
                controls.contents.objects = results.contents.objects = []
        controls, results = self._sheets[self.tabs.value]
        view = self.waiting if shown is None else shown.results
        if view not in results.contents:
            results.contents.objects = [view]
            results.placeholder = ""
            controls.contents.objects = [] if shown is None else [shown.controls, self._limits_pane()]

    def _limits_pane(self) -> Viewable:
        words = "" if self._tab is None else stated_limits(is_saved=self._tab.folder is not None)
        return text_pane(escape(words), styles={"font-size": "11px", "line-height": "14px", "opacity": "0.7"})
