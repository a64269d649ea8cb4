"""The served app: the frame around the pages."""

from collections.abc import Sequence

import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.data.grid import GridLike
from mpsengine.data.tables import SamplesLike
from mpsengine.images.examples import EXAMPLES, OPENING_EXAMPLE
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.selection.study import checked_images
from mpsengine.validation.inputs import listed_realizations
from mpsviz.app.navigation import Navigation, linked_values
from mpsviz.app.pages import Pages
from mpsviz.app.project import Project
from mpsviz.compat.panel_speed import ignore_busy_flag
from mpsviz.explorers.catalogue import PAGES, opening_page
from mpsviz.plots.markup import notice, small
from mpsviz.serving.limits import stated_limits
from mpsviz.serving.room import session_document, the_room
from mpsviz.widgets.panes import column, menu, text_pane
from mpsviz.widgets.status import ERROR_COLOR

TAB = {"textTransform": "none", "width": "auto", "px": "3px", "py": "4px", "m": 0}
TAB_BORDER = {"border": 1, "borderColor": "divider", "borderRadius": 1}
TABS = {
    "display": "grid",
    "gridTemplateColumns": "repeat(3, auto)",
    "gap": "3px",
    "&& button": TAB | TAB_BORDER,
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
        With these it opens on Validate, and checks them until Simulate has made others.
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
    return Workbench(workspace, method, executor, linked_values()).page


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
        if session_document() is not None:
            the_room()
        self.navigation = Navigation(link or {})
        examples = [] if data.images or data.samples is not None else list(EXAMPLES)
        self.project = project = Project(
            data, self.navigation.choice("example", examples, OPENING_EXAMPLE), executor
        )
        self.pages = Pages(project, PAGES)
        project.selection = selection or project.selection
        self.examples = menu(
            "Example (synthetic)", {title: name for name, title in EXAMPLES.items()}, value=project.example
        )
        titles = self._titles()
        title = self.navigation.choice("page", titles, opening_page(project))
        self.tabs = pmui.RadioButtonGroup(
            options=titles, value=title, size="small", sx=TABS, sizing_mode="stretch_width"
        )
        self._menu, self._controls, self._results = column(self.examples), column(), column()
        self.waiting = text_pane(styles={"font-size": "19px"})
        footer = column(
            text_pane(small(stated_limits()) if session_document() else ""), self.navigation.address
        )
        self.page = pmui.Page(
            sidebar=[self.tabs, self._menu, self._controls, footer],
            main=[self.navigation.notices, self._results],
            sidebar_width=310,
            busy_indicator=None,
        )
        ignore_busy_flag(self.page)
        self._is_opening = False
        with self.pages.lock:
            self.navigation.start(self.pages, title)
            self._open()
            self.examples.param.watch(lambda event: project.show_example(event.new), "value")
            self.tabs.param.watch(lambda _: self._open(), "value")
            project.param.watch(self._follow_project, list(project.param))
        if self.navigation.page is not None:
            self.navigation.page.draw_first()

    def _titles(self) -> list[str]:
        return [title for title, kind in self.pages.kinds.items() if kind.is_offered(self.project)]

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

    def _open(self) -> None:
        with self.pages.lock:
            if self._is_opening:  # The pages that are being read may write to the project.
                return
            self._is_opening, kind = True, self.pages.kinds[self.tabs.value]
            try:
                page, self.waiting.object = self.pages.open(kind.title), kind.waiting_words(self.project)
            except mps.InputError as error:
                page, self.waiting.object = None, notice(str(error), ERROR_COLOR)
            finally:
                self._is_opening = False
            for each in self.pages.built.values():
                each.set_shown(each is page)
            self.page.title = f"mpsviz: {kind.question[0].lower()}{kind.question[1:]}"
            self._menu.visible = self.project.on_example and bool(kind.reads)
            # A page that is only hidden would still be laid out, again for each widget of the other.
            results, controls = (page.results, [page.controls]) if page else (self.waiting, [])
            if results not in self._results.objects:
                self._results.objects, self._controls.objects = [results], controls
            self.navigation.follow(kind.title, page)
