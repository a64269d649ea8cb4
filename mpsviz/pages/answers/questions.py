"""What the Answers page can be asked."""

import param

from mpsengine.frontend.methods import Method, Traits, Weights, refusal

VOLUME, CONNECTION, FLOW, DRILLING = "volume", "connection", "flow", "drilling"
TITLES = {
    VOLUME: "How much is there?",
    CONNECTION: "Do two wells connect?",
    FLOW: "How well does it conduct?",
    DRILLING: "Where is it least sure?",
}
WELLS = ("first", "second")  # The settings that hold one each.


class WellText(param.String):
    """A hole's name, or coordinates as they were typed."""

    def cleaned(self, value: object) -> str:
        if not isinstance(value, str):
            raise refusal(
                self, f"is {value!r}. Give a hole's name, or coordinates as text, such as '20, 35'."
            )
        return value


class Question(Method):
    """The settings of the Answers page."""

    question: "param.Parameter[str]" = param.Selector(
        default=VOLUME, objects=list(TITLES), label="Question", doc="What to ask of the realizations."
    )
    category = param.Number(
        default=None,
        label="Rock",
        doc="The code of the rock to ask about; by default the first that is not the background.",
    )
    cutoff = param.Number(
        default=None,
        label="Cut-off",
        doc="The least value that counts; by default the first realization's median.",
    )
    density: "param.Parameter[tuple[float, ...] | None]" = Weights(
        default=None,
        label="Density",
        doc="Tonnes to a unit of volume, which turns volumes into tonnes: one number, or one for each rock "
        "in order.",
    )
    first = WellText(
        default=None,
        label="First well",
        doc="A hole's name, or coordinates; by default one that is far from the other.",
    )
    second = WellText(
        default=None, label="Second well", doc="A hole's name, or coordinates, as for the first."
    )
    joined_by: "param.Parameter[str]" = param.Selector(
        default="faces",
        objects=["faces", "corners"],
        label="Cells join by",
        doc="Whether cells must share a face to be in one body, or may touch at a corner.",
    )
    conductivities: "param.Parameter[tuple[float, ...] | None]" = Weights(
        default=None,
        label="Conductivities",
        doc="Give a conductivity for each rock, in the order of the codes. By default the chosen "
        "rock has 100, and the others 1.",
    )
    scale: "param.Parameter[str]" = param.Selector(
        default="linear",
        objects=["linear", "log10"],
        label="The values are",
        doc="Whether continuous values are conductivities, or their logarithms.",
    )
    axis: "param.Parameter[str]" = param.Selector(
        default="x",
        objects=["x", "y", "z"],
        label="Flow along",
        doc="The axis whose conductivity is plotted.",
    )
    cases = param.Integer(
        default=3,
        bounds=(1, 100),
        softbounds=(1, 9),
        label="How many to choose",
        doc="The number of realizations that span the answer, or of places to drill.",
    )

    traits = Traits("the question")
