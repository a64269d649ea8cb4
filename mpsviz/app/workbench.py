"""The served app: the page around the explorers."""

from dataclasses import replace
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.util import edit_readonly

import mpsengine as mps
from mpsengine.images.catalogue import GENERATORS
from mpsengine.images.examples import EXAMPLES, OPENING_EXAMPLE
from mpsengine.runtime.executors import check_executor
from mpsengine.selection.study import checked_images
from mpsengine.validation.inputs import listed_realizations
from mpsviz.app import saving
from mpsviz.app.navigation import Navigation, linked_values
from mpsviz.app.pages import Pages
from mpsviz.explorers.build.explorer import ImageExplorer
from mpsviz.explorers.compare.explorer import ComparisonExplorer
from mpsviz.explorers.data.explorer import DataExplorer
from mpsviz.explorers.data.options import page_words
from mpsviz.explorers.learn.explorer import LessonExplorer
from mpsviz.explorers.select.explorer import SelectionExplorer
from mpsviz.explorers.sensitivity.explorer import SensitivityExplorer
from mpsviz.explorers.simulate.explorer import SimulationExplorer
from mpsviz.explorers.validate.explorer import ValidationExplorer
from mpsviz.plots.markup import notice, small
from mpsviz.serving.limits import stated_limits
from mpsviz.serving.room import session_document, the_room
from mpsviz.widgets.panes import text_pane
from mpsviz.widgets.status import ERROR_COLOR

EXPLORERS: dict[str, Any] = {
    "Data": DataExplorer,
    "Build": ImageExplorer,
    "Select": SelectionExplorer,
    "Simulate": SimulationExplorer,
    "Validate": ValidationExplorer,
    "Compare": ComparisonExplorer,
    "Sensitivity": SensitivityExplorer,
    "Learn": LessonExplorer,
}
FIRST_BARS_SECONDS = 0.3  # Every other visitor waits too.
NO_REALIZATIONS = "Waiting for the first realization. If none comes, open Simulate to see why."
NO_IMAGE = "There is no training image yet. Add one on Data, or make one on Build."
ON_EXAMPLE = "There are no files yet, so the other pages show a built-in example."


def workbench_page(
    samples: Any = None,
    images: Any = None,
    geometry: mps.Geometry | None = None,
    *,
    method: mps.Selection | None = None,
    realizations: Any = None,
    executor: Any = None,
    workspace: mps.Workspace | None = None,
) -> pmui.Page:
    """A full page for one visitor, on these data or, without them, on the built-in examples.

    With images but no samples there is nothing to rank, so it lacks Select. With `realizations` it
    opens on Validate, and checks them against the chosen image until Simulate has made others.
    An `executor` makes the realizations, the cross-validation and the sweeps. A saved `workspace`
    takes the place of the data.
    """
    return Workbench(
        samples, images, geometry, method, realizations, executor, workspace, linked_values()
    ).page


class Workbench:
    """The Data page, and the other pages on whatever data it last gave."""

    def __init__(
        self,
        samples: Any,
        images: Any,
        geometry: mps.Geometry | None,
        method: mps.Selection | None,
        realizations: Any = None,
        executor: Any = None,
        workspace: mps.Workspace | None = None,
        link: dict[str, str] | None = None,
    ) -> None:
        check_executor(executor)
        if session_document() is not None:
            the_room()
        self._executor, self._problem = executor, ""
        self._data = self._offered = _checked_data(samples, images, geometry, realizations, workspace)
        self.navigation = Navigation(self, link or {})
        self._examples: Any = pmui.Select(
            label="Example (synthetic)",
            options={title: name for name, title in EXAMPLES.items()},
            value=self.navigation.choice("example", list(EXAMPLES) * self._on_example, OPENING_EXAMPLE),
            size="small",
            sizing_mode="stretch_width",
        )
        self._examples.param.watch(self._change_example, "value")
        self.data_page: DataExplorer | None = None
        self.build_page: ImageExplorer | None = None
        self.learn_page: LessonExplorer | None = None
        self.pages: Pages | None = self._new_pages(method) if self._data.images or self._on_example else None
        names = ["Data", "Build", *self.pages.names, "Learn"] if self.pages else list(EXPLORERS)
        first = "Validate" if realizations is not None else names[2 if self.pages else 0]
        self.tabs: Any = pmui.RadioButtonGroup(
            options=names,
            value=self.navigation.choice("page", names, first),
            size="small",
            sx={
                "display": "grid",
                "gridTemplateColumns": "repeat(4, auto)",
                "gap": "3px",
                "&& button": {
                    "textTransform": "none",
                    "width": "auto",
                    "px": "3px",
                    "py": "4px",
                    "m": 0,
                    "border": 1,
                    "borderColor": "divider",
                    "borderRadius": 1,
                },
            },
            sizing_mode="stretch_width",
        )
        self._menu, self._controls, self._results = (
            pn.Column(sizing_mode="stretch_width", margin=0) for _ in range(3)
        )
        self._menu.append(self._examples)
        self._waiting = text_pane(styles={"font-size": "19px"})
        self.page = pmui.Page(
            sidebar=[self.tabs, self._menu, self._controls, self._footer()],
            main=[self.navigation.notices, self._results],
            sidebar_width=310,
            busy_indicator=None,
        )
        _ignore_busy_flag(self.page)
        self.tabs.param.watch(lambda _: self._open(), "value")
        self.navigation.before_opening()
        self._is_built = True
        self._open()
        if self.tabs.value == "Select" and self.pages is not None:
            self.pages.explorers["Select"]._background.draw_first(FIRST_BARS_SECONDS)

    def _footer(self) -> pn.Column:
        limits = small(stated_limits()) if session_document() else ""
        return pn.Column(text_pane(limits), self.navigation.address, sizing_mode="stretch_width", margin=0)

    @property
    def _on_example(self) -> bool:
        return not (self._data.images or self._data.realizations or self._data.samples is not None)

    def _new_pages(self, selection: mps.Selection | None = None) -> Pages:
        data = self._data
        if self._on_example:
            samples, images, geometry = mps.example(self._examples.value)
            data = replace(data, samples=samples, images=images, geometry=data.geometry or geometry)
        return Pages(data, self._on_example, self._executor, self._follow_pages, selection)

    def _follow_pages(self) -> None:
        if hasattr(self, "_is_built"):  # A page may finish before the frame around it is built.
            self._open()

    def _change_example(self, event: Any) -> None:
        if self.pages is not None:
            self.pages.replace_data(**mps.example(event.new)._asdict())

    def _open(self) -> None:
        name, words = self.tabs.value, NO_REALIZATIONS
        try:
            explorer = self._explorer(name)
        except mps.InputError as error:
            explorer, words = None, notice(page_words(str(error)), ERROR_COLOR)
        question = EXPLORERS[name]._question
        self.page.title, self._waiting.object = f"mpsviz: {question[0].lower()}{question[1:]}", words
        self._menu.visible = self._on_example and name not in ("Data", "Learn")
        # A page that is only hidden would still be laid out, again for each widget of the other.
        results, controls = (explorer._results, [explorer._controls]) if explorer else (self._waiting, [])
        if results not in self._results.objects:
            self._results.objects, self._controls.objects = [results], controls
        self.navigation.follow(explorer)

    def _explorer(self, name: str) -> Any:
        if name in ("Data", "Build", "Learn"):
            if self.pages is not None:
                self.pages.open(name)
            if name == "Learn":
                self.learn_page = self.learn_page or LessonExplorer()
                return self.learn_page
            return self._open_build_page() if name == "Build" else self.data_page or self._new_data_page()
        if self._problem or not (self._data.images or self._on_example):
            raise mps.InputError(f"{self._problem} Mend that on Data." if self._problem else NO_IMAGE)
        self.pages = self.pages or self._new_pages()
        return self.pages.open(name)

    def _new_data_page(self) -> DataExplorer:
        data = self._data
        self.data_page = page = DataExplorer(
            data.samples, data.images or None, data.geometry, realizations=data.realizations
        )
        page._idle_words, page._on_data = ON_EXAMPLE, self._take_data
        page._whole = self._whole
        page._start()
        return page

    def _open_build_page(self) -> ImageExplorer:
        """It outlasts the other pages, since it must work before there is any image."""
        if self._on_example:
            self.pages = self.pages or self._new_pages()
        source = self.pages.workspace if self.pages else self._data
        data = {name: getattr(source, name) for name in ("samples", "images", "geometry")}
        if (page := self.build_page) is None:
            saved = self._data.pages.get("Build", {})
            method = saving.built_method(saved.get("generator", ["objects", {}]), GENERATORS)
            self.build_page = page = ImageExplorer(**data, method=method)
            page._on_add = self._add_image
            saving.restore(page, "Build", self._data.pages)
        if self.pages is not None:
            page._selection = self.pages._methods.get("Select", page._selection)
        if any(getattr(page, name) != value for name, value in data.items()):
            page.param.update(**data)
        return page

    def _add_image(self, image: mps.Grid) -> None:
        """The user's own data are kept by the Data page. An example's last only while it is on show."""
        if self._on_example and self.pages is not None:
            images = (*self.pages.workspace.images, image)
            self.pages.replace_data(images=images)
            self.pages.workspace.images = images  # Select would say so only once it has ranked them.
        else:
            (self.data_page or self._new_data_page())._add_image(image)

    def _whole(self) -> mps.Workspace:
        whole, page = self.pages.whole() if self.pages else self._data, self.build_page
        if page is None:
            return whole
        saved = {name: getattr(page, name) for name in saving.PARAMETERS["Build"]}
        return replace(
            whole,
            pages={
                **whole.pages,
                "Build": saved | {"generator": saving.stored_method(page.method, GENERATORS)},
            },
        )

    def _take_data(self, data: mps.Workspace, problem: str) -> None:
        """The other pages start anew when one is next opened. Their methods keep their settings."""
        before, self._offered = self._offered, data
        parts = "samples", "images", "geometry", "realizations", "ensemble"
        same = all(getattr(data, name) == getattr(before, name) for name in parts)
        if same and problem == self._problem and (data is before or not data.pages):
            return
        held = self.pages.whole() if self.pages else self._data
        if "Build" in data.pages and self.build_page is not None:
            self.build_page._close()
            self.build_page = None
        lasting = saving.lasting_settings(held.pages, self.pages is not None and self.pages.on_example)
        if self.pages is not None:
            self.pages.close()
        self._data, self._problem, self.pages = replace(data, pages=data.pages or lasting), problem, None
        names = [
            name for name in EXPLORERS if name != "Select" or self._on_example or data.samples is not None
        ]
        self.tabs.param.update(options=names, value=self.tabs.value if self.tabs.value in names else "Data")
        self._open()


def _checked_data(
    samples: Any, images: Any, geometry: Any, realizations: Any, workspace: Any
) -> mps.Workspace:
    if workspace is not None:
        if not isinstance(workspace, mps.Workspace) or any(
            each is not None for each in (samples, images, geometry, realizations)
        ):
            raise mps.InputError("Pass either data, or a workspace from read_workspace.")
        return workspace
    if images is None and (realizations is not None or samples is not None):
        raise mps.InputError("There are no images. Give a training image too.")
    grids = () if images is None else checked_images(images, geometry)
    return mps.Workspace(
        samples, grids, geometry, () if realizations is None else listed_realizations(realizations, grids[0])
    )


def _ignore_busy_flag(page: Any) -> None:
    """A page mirrors the whole server's flag even with no indicator, so each move would reach every tab."""
    if hasattr(page, "_watch_busy"):  # From panel-material-ui 0.17, which watches anew at each rendering.
        page._watch_busy = lambda: None
        while page._busy_watchers:
            pn.state.param.unwatch(page._busy_watchers.pop())
    # Before that it is a link, which another cuts. Before param 2.5, a plain value leaks the page.
    with edit_readonly(page):
        page.busy = pn.rx(False)
