"""The place of the Answers page in the workbench."""

import mpsengine as mps
from mpsengine.core.method import Settings, settings_of
from mpsviz.app.project import DATA, Project
from mpsviz.app.state import Item
from mpsviz.arguments import Arguments
from mpsviz.pages.answers.explorer import WELLS, AnswerExplorer
from mpsviz.pages.answers.questions import AnswerData
from mpsviz.pages.answers.work import Answer
from mpsviz.pages.realizations_page import RealizationsPage


class AnswersPage(RealizationsPage, AnswerExplorer):
    title, needs_image = "Answers", False
    is_step = True
    reads = (*DATA, "leader", "ensemble")

    def __init__(self, project: Project) -> None:
        super().__init__(project, **_subject(project), executor=project.executor)
        self._needed = 0
        self._more.on_click(lambda _: setattr(project.simulator, "realizations", self._needed))

    def items(self) -> list[Item]:
        def restore(settings: Settings) -> None:
            self.method.param.update(**settings)

        return [Item(lambda: settings_of(self.method), restore, saved="question")]

    def linked_settings(self) -> Settings:
        """The names of holes may be private."""
        names = self._inputs.hole_names if self._inputs else []
        return {
            key: value
            for key, value in super().linked_settings().items()
            if not (key in WELLS and value in names)
        }

    def _read(self) -> None:
        self._adopt(_subject(self.project))

    def _draw_answer(self, data: AnswerData, answer: Answer, cases: int, warnings: list[str]) -> None:
        super()._draw_answer(data, answer, cases, warnings)
        self._needed = answer.spread.needed if answer.spread else 0
        is_simulated = (
            isinstance(data.given, mps.Ensemble) and self.project.current(self.project.ensemble) is not None
        )
        self._more.label = f"Make {self._needed:,} realizations"
        self._more_box.visible = is_simulated and self._needed > self.project.simulator.realizations


def _subject(project: Project) -> Arguments:
    zones = project.inputs.get("zones")
    numbered = zones[0] if isinstance(zones, list) and len(zones) == 1 else zones
    is_numbered = isinstance(numbered, mps.Grid) and numbered.categorical
    samples = (
        project.samples
        if project.samples is None or project.samples.holes is not None
        else project.simulated_samples()
    )
    return {
        "realizations": project.checked_realizations(),
        "samples": samples,
        "zones": numbered if is_numbered else None,
    }
