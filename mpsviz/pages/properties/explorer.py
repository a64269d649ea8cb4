"""The Properties page: the grades, the porosity or the conductivity within the rock, and the tonnes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.filling import flow_offer
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.wording import Mention, worded
from mpsengine.typing import ModelLike, SamplesLike, Settings
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.properties import FILLING_CHOICES, HOME, METHOD, PROPERTY, STATED, VALUES, property_name
from mpsviz.app.model.rock import is_simulated
from mpsviz.app.model.tonnage import TONNAGE_CHOICES
from mpsviz.app.page.attributes import choice_attribute, data_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.pages.properties.controls import PropertyControls
from mpsviz.pages.properties.views import PropertyViews
from mpsviz.pages.properties.work import GradeRequest, Weighed, grade_request, weighed_rock
from mpsviz.widgets.panes import column

STAND_INS = (
    "These values only stand in: 0.1 to 1 in the first rock, and 10 to 100 in the others. Type your own as "
    "Values, or add a table of assays on Data."
)
CONTROLS = {
    "unit": "“Unit of the grade”",
    "block": "“Block”",
    "top_cut": "“Top cut”",
    "reach": "“Only within”",
}


class PropertyExplorer(Page[GradeRequest, mps.GradeTonnage]):
    """Fills realizations of the rock with a property, and gives its grade and tonnage curves.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` has the curves.

    Parameters
    ----------
    rock
        An ensemble of categories, or grids of one size.
    samples
        Those of a property, or a list with those of each. With none, a value is typed for each rock.

    Examples
    --------
    >>> page = mpsviz.PropertyExplorer(mps.elementary_image("lines"))
    >>> page.values = "0 = 1; 1 = 3"
    >>> page.result.at(1).grade.tolist()
    [1.6]
    """

    title = HOME
    question = "What is in the rock?"
    choices = (*FILLING_CHOICES, *TONNAGE_CHOICES)
    is_step = needs_leader = True
    needs_image = False

    method = choice_attribute(METHOD, "The method's range factor and seed.", is_constant=True)
    rock = data_attribute("realizations", "An ensemble, or grids of one size.")
    variable = choice_attribute(PROPERTY, "The name of the property on show.")
    values = choice_attribute(VALUES, "With no samples, text such as 'clay = 0.01; sand = 10 to 100'.")

    def __init__(
        self, rock: ModelLike | None = None, samples: SamplesLike | Sequence[SamplesLike] = ()
    ) -> None:
        listed = samples if isinstance(samples, list | tuple) else [samples]
        super().__init__(Project(GivenData(realizations=rock, properties=tuple(map(as_samples, listed)))))

    @classmethod
    def check_ready(cls, project: Project) -> None:
        if project.problem is not None or project.data.realizations is None:  # Those need nothing else.
            super().check_ready(project)

    @classmethod
    def request_of(cls, project: Project) -> GradeRequest:
        return grade_request(project)

    def build(self) -> None:
        self.property_controls = PropertyControls(self.project, self.bindings)
        self.views = PropertyViews(self.details)
        self.controls = column(self.settings.view, *self.property_controls.widgets, self.exports)
        self.results = self.laid_out(self.views.verdict, self.views.view)

    def show_choices(self) -> None:
        self.property_controls.show()

    def notes(self) -> list[str]:
        project = self.project
        notes = [STAND_INS] if property_name(project) == STATED and not VALUES.get(project).strip() else []
        with suppress(mps.InputError):  # The work says what is wrong with the data.
            if is_simulated(project):
                notes += SIMULATED_COUNT.notes(project)
        return notes

    def in_page_words(self, message: str) -> str:
        return worded(message, _control_for, "use")

    def simulation_in(self, request: GradeRequest) -> object:
        return request.properties.rock

    def compute(self, work: Work, request: GradeRequest) -> None:
        weighed = weighed_rock(work, request)
        work.give(weighed.curves)
        work.show_result(self.views.take, weighed)
        work.show(self.views.draw_slices)
        work.show(self.views.draw_swaths)

    def write_script(self, script: Script, request: GradeRequest) -> None:
        weighed = self.views.weighed
        if weighed is None:
            script.add("# The rock is not filled yet.")
            return
        rock = weighed.filled.rock
        filling = request.properties.filling
        script.keep("rock", rock)
        script.keep("grades", filling.call(rock))
        region = request.weighing.region(filling.samples, weighed.filled.properties[0].geometry)
        keywords = request.weighing.keywords(rock, region)
        if request.zones is not None:
            keywords["zones"] = request.zones
        script.add("result = {}\nprint(result)", Origin("mps.grade_tonnage(grades, {})", (), keywords))

    def reported_data(self, request: GradeRequest) -> Mapping[str, object]:
        if (weighed := self.views.weighed) is None:
            return {}
        geometry = weighed.filled.properties[0].geometry
        return {
            "realizations": weighed.filled.rock,
            "geometry": geometry,
            "samples": request.properties.filling.samples,
        }

    def reported_settings(self, request: GradeRequest) -> list[tuple[str, Settings]]:
        return [
            ("Settings of the properties", request.properties.filling.method.settings),
            ("Settings of the tonnes", request.weighing._asdict()),
        ]

    def offers(self) -> list[Offer]:
        weighed = self.views.weighed
        if weighed is None or self.shown is None:
            return []
        grades = weighed.filled.properties[0]
        geometry = grades.geometry
        number = min(self.views.number.value, len(grades)) - 1
        grids = partial(_realization, weighed, number)
        offers = [
            Offer.of_later_grids(
                "This realization, with its rock", f"realization_{number + 1}", geometry, grids
            ),
            Offer.of_grids(f"All {len(grades):,} realizations", "realizations", grades),
            Offer.of_later_grids("E-type and spread", "maps", geometry, grades.summary_maps),
            flow_offer(grids, self.shown.request.properties.filling.layering),
            Offer.of_table("Grade and tonnage", "grade_tonnage", weighed.curves.to_pandas),
            Offer.of_table("The same for each realization", "grade_tonnage_all", weighed.curves.table.copy),
        ]
        if weighed.swaths is not None:
            offers.append(Offer.of_table("Swaths", "swaths", weighed.swaths.to_pandas))
        return offers


def _realization(weighed: Weighed, number: int) -> list[mps.Grid]:
    """Give its rock, and then each property, under plain names."""
    rock = weighed.filled.rock[number % len(weighed.filled.rock)]
    geometry = weighed.filled.properties[0].geometry
    grids = [mps.Grid(rock.values, geometry, "rock", True, rock.labels)]
    for ensemble in weighed.filled.properties:
        grids.append(mps.Grid(ensemble[number].values, geometry, ensemble.image.name, categorical=False))
    return grids


def _control_for(mention: Mention) -> str | None:
    return CONTROLS.get(mention.parameter)
