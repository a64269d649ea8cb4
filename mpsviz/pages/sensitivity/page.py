"""The place of the Sensitivity page in the workbench."""

from collections.abc import Mapping

from mpsengine.core.method import Method, Settings, is_field, settings_of
from mpsengine.core.parameters import Value
from mpsengine.simulation.simulator import Simulator
from mpsviz.app.advice import advice_of
from mpsviz.app.project import DATA, Made, Project
from mpsviz.app.state import Item, State, entry_named, parameter_item
from mpsviz.arguments import Arguments
from mpsviz.pages.explorer_page import ExplorerPage
from mpsviz.pages.sensitivity.explorer import SensitivityExplorer
from mpsviz.pages.sensitivity.plans import method_title


class SensitivityPage(ExplorerPage, SensitivityExplorer):
    """It sweeps the project's own methods, so a click on a setting moves the sliders of their pages."""

    title, keeps_results, of_data = "Sensitivity", True, ("sample_count",)
    lets_pass = ("leader", "ensemble")  # A click sets other pages going, which must not restart the sweep.
    reads = (*DATA, *lets_pass)

    def __init__(self, project: Project) -> None:
        project.advise()
        data = dict(_subject(project))
        first = project.simulator if project.samples is None else project.selection
        super().__init__(project, **data.pop("inputs"), **data, method=first, executor=project.executor)

    @classmethod
    def needs(cls, project: Project) -> list[str]:
        return super().needs(project) + ["setup"] * (project.setup is not None)

    def items(self) -> list[Item]:
        def choose(title: object) -> None:
            self.method = entry_named(title, self._methods)

        def set_settings(settings: Settings) -> None:
            if self.method not in self._shared():
                self.method.param.update(**settings)

        def vary(values: Mapping[str, list[Value]]) -> None:
            self.parameters = {
                name: [tuple(each) if isinstance(each, list) else each for each in own]
                for name, own in values.items()
            }

        return [
            Item(lambda: method_title(self.method), choose, "title", "method"),
            Item(lambda: settings_of(self.method), set_settings, saved="method"),
            Item(lambda: self._inputs.values, vary, "parameters", "vary"),
            parameter_item(self, "sample_count", "samples"),
            *(parameter_item(self, name, name) for name in ("repeats", "timed")),
        ]

    def restore(self, state: State) -> None:
        super().restore(state if state.get("title") in self._methods else {})

    def linked_settings(self) -> Settings:
        if isinstance(self.method, Simulator) and (advice := advice_of(self.method)):
            return {key: value for key, value in advice.edits(self.method)[1].items() if not is_field(value)}
        return super().linked_settings()

    def set_shown(self, shown: bool) -> None:
        self._show(shown)

    def _shared(self) -> dict[Method, int | None]:
        """Give the project's methods, each with the number of samples that its own page uses."""
        project = self.project
        simulators = project.advice.quilting, project.advice.direct, *project.simulators.values()
        ranking = {} if project.samples is None else {project.selection: project.ranked_count}
        simulating = dict.fromkeys(simulators, project.simulated()[1])
        return dict([*ranking.items(), (project.validation, None), *simulating.items()])

    def _read(self) -> None:
        self.project.advise()
        self._adopt(_subject(self.project))
        self._share(self._shared())

    def _hand_on(self, setting: Settings) -> str:
        project, method = self.project, self.method
        if method not in self._shared():
            return super()._hand_on(setting)
        if isinstance(method, Simulator):
            project.simulator = method
            if project.advice.owns(method):
                project.advice.take(method)
            if "sample_count" in setting:
                project.setup = Made((project.simulated()[0], self.sample_count), project.sources)
            return "The Simulate page"
        if method is project.selection and "sample_count" in setting:
            project.ranked_count = self.sample_count
        return "The Select page" if method is project.selection else "The Validate page"


def _subject(project: Project) -> Arguments:
    """Each method is swept on what its own page has, or would open with."""
    realizations = project.current(project.ensemble) or project.realizations or None
    data = {name: getattr(project, name) for name in DATA}
    return data | {"image": project.simulated()[0]["image"], "realizations": realizations}
