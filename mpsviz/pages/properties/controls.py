"""The Properties page's controls."""

from functools import partial

from mpsengine.frontend.filling import SHARE_OF_UNIT
from mpsviz.app.model.properties import (
    METHOD,
    PROPERTY,
    STATED,
    STATED_EXAMPLE,
    TIED,
    TOP_CUT,
    VALUES,
    property_name,
    property_names,
)
from mpsviz.app.model.tonnage import BLOCK, CUTOFF, DENSITY, UNIT, WITHIN
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.plots.style import short
from mpsviz.widgets.panes import column, menu, text_box
from mpsviz.widgets.parameters import QuietMenu

TEXT_BOXES = {
    VALUES: ("Values", f"A number for each rock, or its P10 and P90, as {STATED_EXAMPLE}."),
    CUTOFF: ("Cut-off", "The least value that counts as ore; by default about the mean."),
    DENSITY: (
        "Density",
        "Tonnes to a unit of volume: one number, or one for each rock, as ore = 2.9; waste = 2.6.",
    ),
    BLOCK: (
        "Block, in cells",
        "The smallest unit that is mined, such as 4, 4, 2. It is ore or waste as a whole.",
    ),
    WITHIN: ("Only within", "Count only the rock within this distance of a sample."),
    TOP_CUT: ("Top cut", "Samples above this are lowered to it."),
}
TIED_HINT = "A second property to fill the rock with. The two keep their correlation within each rock."


class PropertyControls:
    """`widgets` lists them from the top down."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self.property = QuietMenu(menu("Property"), partial(PROPERTY.set, project))
        self.tied = QuietMenu(menu("Together with", description=TIED_HINT), partial(TIED.set, project))
        self.unit = QuietMenu(menu("Unit of the grade"), partial(UNIT.set, project))
        self.boxes = {choice: bindings.bind(text_box(*words), choice) for choice, words in TEXT_BOXES.items()}
        method = bindings.widgets_of(METHOD.get(project), hidden=("top_cut", "variogram", "realizations"))
        self._if_stated = column(self.boxes[VALUES])
        self._if_sampled = column(self.boxes[WITHIN], self.boxes[TOP_CUT], self.tied.widget)
        self.widgets = [
            self.property.widget,
            self._if_stated,
            self.boxes[CUTOFF],
            self.boxes[DENSITY],
            self.unit.widget,
            self.boxes[BLOCK],
            self._if_sampled,
            *method.by_name.values(),
        ]

    def show(self) -> None:
        project = self._project
        chosen = property_name(project)
        names = {short(name, 60): name for name in property_names(project)}
        self.property.show(names, chosen)
        others = {title: name for title, name in names.items() if name not in (chosen, STATED)}
        tied = TIED.get(project)
        self.tied.show({"Nothing": "", **others}, tied if tied in others.values() else "")
        self.unit.show({"As its name says": ""} | {unit: unit for unit in SHARE_OF_UNIT}, UNIT.get(project))
        self._if_stated.visible = chosen == STATED
        self._if_sampled.visible = chosen != STATED
