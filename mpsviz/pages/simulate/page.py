"""The place of the Simulate page in the workbench."""

import mpsengine as mps
from mpsengine.core.method import Settings
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.advice import ADVISED, RECOMMENDED
from mpsviz.app.page import DONE, STALE
from mpsviz.app.project import DATA, Made, Project
from mpsviz.app.state import Item, State, built_method, entry_named, parameter_item, stored_method
from mpsviz.pages.simulate.explorer import SimulationExplorer
from mpsviz.pages.simulate.work import SimulateRequest
from mpsviz.pages.simulating_page import SimulatingPage


class SimulatePage(SimulatingPage, SimulationExplorer):
    title, reads, writes = "Simulate", (*DATA, "leader"), ("setup", "ensemble")
    is_step = True
    of_data = ("image", "geometry", "samples", "sample_count", "is_current")

    def __init__(self, project: Project) -> None:
        project.advise()
        data = project.leader, project.geometry, project.samples
        super().__init__(
            project, *data, method=project.simulator, executor=project.executor, **project.inputs
        )
        self._menu.methods = project.simulators
        self._take_advice(project.advice)
        self.param.watch(self._write_setup, ["method", "image", "geometry", "samples", "sample_count"])

    @classmethod
    def unbuilt_standing(cls, project: Project) -> str:
        return "" if project.ensemble is None else DONE if project.current(project.ensemble) else STALE

    def standing(self) -> str:
        return STALE if self.unbuilt_standing(self.project) == STALE else super().standing()

    @classmethod
    def load(cls, project: Project, state: State) -> None:
        for stored in state.get("simulators", ()):
            method = built_method(stored, SIMULATORS)
            project.simulators[type(method)] = method
        project.simulator = project.advice.restore(*state.get("recommended", (RECOMMENDED, {})))
        if (name := state.get("simulator", RECOMMENDED)) != RECOMMENDED:
            project.simulator = project.simulators[entry_named(name, SIMULATORS)]
        if project.ensemble:
            project.ensemble = Made(project.ensemble.value, {} if state.get("is_stale") else project.sources)

    @classmethod
    def shared_state(cls, project: Project) -> State:
        advice, chosen = project.advice, project.simulator
        return {
            "simulator": RECOMMENDED if advice.owns(chosen) else stored_method(chosen, SIMULATORS)[0],
            "recommended": list(advice.stored(advice.choice)),
            "simulators": [stored_method(method, SIMULATORS) for method in project.simulators.values()],
            "is_stale": project.ensemble is not None and not project.current(project.ensemble),
        }

    def items(self) -> list[Item]:
        def choose(name: object) -> None:
            if name in ADVISED:
                self.method = self._advice.restore(str(name), {})
            else:
                entry_named(name, dict.fromkeys(ADVISED[:1]) | SIMULATORS)
                self.method = self._menu.method_of(SIMULATORS[str(name)])

        return [
            Item(lambda: self._linked_simulator(self.method)[0], choose, linked="method"),
            *(parameter_item(self, name) for name in ("image", "geometry", "samples")),
            *self._data_items(),
            *(parameter_item(self, name, name) for name in ("arrows", "arrow_tolerance", "drawings")),
        ]

    def state(self) -> State:
        made = self.project.current(self.project.ensemble)
        is_current = made is not None and made is self._request.answer and not self._is_due
        return super().state() | {"is_current": is_current}

    def restore(self, state: State) -> None:
        """Show the saved realizations if these settings made them, or if they are stale."""
        super().restore(state)
        if (made := self.project.ensemble) and (state.get("is_current") or not self.project.current(made)):
            self._holds_back, self._asked_at = not self.project.current(made), -1
            self._take_stored(made.value)

    def linked_settings(self) -> Settings:
        return self._linked_simulator(self.method)[1]

    def set_linked(self, name: str, text: str) -> None:
        if self._advice.owns(self.method):
            self.method = self._advice.form_with([name])
        super().set_linked(name, text)

    def _read(self) -> None:
        project = self.project
        (_, count), was_open = project.simulated(), bool(self._adopted)
        is_told = project.current(project.setup) is not None  # Another page may have set the count.
        if self.method is not project.simulator:
            self.method = project.simulator
        if "geometry" in self._adopt_data(project.sources, count) and was_open:
            self.arrows = []
        if is_told and count is not None:
            self.sample_count = count
        self._sources = project.sources
        self._write_setup()
        if not self._is_due and self._drawn is self._request.answer and self._drawn is not None:
            project.ensemble = Made(self._drawn, self._sources)  # The change was to nothing that it rests on.

    def _write_setup(self, *_: object) -> None:
        project, data = self.project, {name: getattr(self, name) for name in self._sources}
        project.simulator, project.setup = self.method, Made((data, self.sample_count), self._sources)

    def _draw_realization(self, request: SimulateRequest, ensemble: mps.Ensemble) -> None:
        super()._draw_realization(request, ensemble)
        if not request.is_held_back:
            self.project.ensemble = Made(ensemble, self._sources)
