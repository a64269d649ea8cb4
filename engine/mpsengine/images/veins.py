"""Veins, where fluid ran through fractured rock."""

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.space.geometry import Geometry, flat_node_values
from mpsengine.images.declarations import number, numbers, seed
from mpsengine.images.flow import solve_flow
from mpsengine.images.fractures import FractureSet, fracture_model
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress, finish, part_of
from mpsengine.simulation.cleaning import cleaned, passes, radius

LABELS = {0.0: "host rock", 1.0: "vein"}
SAME_FLOW = 1e-5  # Flows that differ by less than this share are equal, as far as the solver can tell.
FURTHEST_OFF = 0.02  # A vein proportion that ends further than this from its target is refused.
BYTES_A_NODE = 900  # For solving the flow.


class Veins(Generator):
    """Drives fluid through a fracture model along each axis in turn, and puts veins where most of it ran.

    Flow joins the fractures that nearly meet, and thickens the veins where they crowd. Sizes are in nodes.
    `azimuth`, `dip`, `length`, `spacing` and `termination` also take a list, with a value for each set.

    Boisvert, J. B. (2007), MSc thesis, University of Alberta, chapter 3.

    Examples
    --------
    >>> mps.Veins(length=30, spacing=10).run(mps.Geometry((40, 40))).labels
    {0.0: 'host rock', 1.0: 'vein'}
    """

    proportion = number(
        0.19,
        (0.02, 0.6, 0.01),
        (0.0001, 0.9999),
        "Vein proportion",
        "The share of the rock with the most flow, which becomes veins.",
    )
    contrast = number(
        10,
        (2, 100, 1),
        (1, 1e6),
        "Permeability contrast",
        "How many times as permeable as the host rock a fracture is.",
    )
    azimuth = numbers(
        30,
        (0, 180, 5),
        (-360, 360),
        "Strike",
        "The first set of fractures strikes this many degrees clockwise from north.",
    )
    angle = number(
        35,
        (0, 90, 5),
        (-180, 180),
        "Angle between sets",
        "Each set strikes this many degrees clockwise of the one before.",
    )
    length = numbers(
        90,
        (10, 150, 5),
        (2, 2000),
        "Fracture length",
        "A fracture is this many nodes long on average, along the strike and down the dip.",
    )
    spacing = numbers(
        22, (5, 60, 1), (1, 1e6), "Fracture spacing", "The mean distance between the fractures of a set."
    )
    cleaning = passes(1)
    sets = param.Integer(
        default=2,
        bounds=(1, 20),
        softbounds=(1, 4),
        label="Fracture sets",
        doc="There are this many sets of parallel fractures, of which the first is the oldest.",
    )
    dip = numbers(
        80,
        (0, 90, 5),
        (0, 90),
        "Dip",
        "Fractures dip this many degrees below horizontal, to the right of the strike.",
    )
    termination = numbers(
        0.4, (0, 1, 0.1), (0, 1), "Termination", "The chance that a fracture's end stops at an older set."
    )
    scatter = number(
        8,
        (0, 30, 1),
        (0, 90),
        "Scatter",
        "The standard deviation of strike and of dip within a set, in degrees.",
    )
    waviness = number(
        0.03,
        (0, 0.08, 0.01),
        (0, 0.1),
        "Waviness",
        "How far a fracture strays from a plane, as a share of its length.",
    )
    aperture = number(
        1.5,
        (1, 4, 0.5),
        (0.5, 20),
        "Fracture width",
        "A fracture is this many nodes wide before the flow decides where the veins are.",
    )
    threshold = param.Number(
        default=None,
        bounds=(0, None),
        label="Threshold on flow",
        doc="If set, it overrides the proportion: veins are where the flow exceeds it; intact rock has 1.",
    )
    axes: "param.Parameter[str]" = param.Selector(
        default="all",
        objects=["all", "horizontal"],
        label="Flow along",
        doc="The axes that fluid is driven along.",
    )
    cleaning_radius = radius(1)
    seed = seed()

    traits = GeneratorTraits("Veins", unfolded=7, usual_geometry=Geometry((115, 128, 11)), start="fractures")

    @with_progress_bar("Building")
    def run(
        self,
        geometry: Geometry | None = None,
        fractures: GridLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid:
        """Make a training image of veins.

        Parameters
        ----------
        geometry
            The grid to fill. By default it is that of `fractures`, or else has 115×128×11 nodes.
        fractures
            Your own fracture model, as a grid that is 0 in the host rock. By default one is drawn at random.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid
            The training image, with 0 for the host rock and 1 for the veins.
        """
        return self._generate(geometry, progress, fractures=fractures)["image"]

    def _build(
        self, geometry: Geometry, progress: Progress | None, fractures: GridLike | None = None
    ) -> Stages:
        check_memory(BYTES_A_NODE * geometry.nodes, "The flow simulation", "Use a smaller grid.")
        asked_axes = (2, 1, 0) if self.axes == "all" else (2, 1)  # Of an array, so x comes first.
        axes = [axis for axis in asked_axes if geometry.shape[axis] > 1]
        if not axes:
            raise InputError("The grid is one node thick along every axis of flow. Enlarge it.")
        steps = 1 + len(axes)

        if fractures is None:
            drawing = fracture_model(geometry, fracture_sets(self), self.seed)
            set_numbers = finish(drawing, part_of(progress, 0, steps))
        else:
            set_numbers = _checked_fractures(fractures, geometry)
        labels = {0.0: "host rock"}
        for set_number in range(1, int(set_numbers.max()) + 1):
            labels[set_number] = f"set {set_number}"
        stages = {"fractures": Grid(set_numbers, geometry, "Fractures", categorical=True, labels=labels)}

        permeability = np.where(set_numbers > 0, self.contrast, 1.0)
        mean_flow = np.zeros(geometry.shape)
        for step, axis in enumerate(axes, 1):
            flow = solve_flow(permeability, geometry.spacing[::-1], axis, part_of(progress, step, steps))
            mean_flow += flow.through / len(axes)
            name = f"pressure along {'zyx'[axis]}"
            stages[name] = Grid(flow.pressure, geometry, name.capitalize(), categorical=False)
        stages["flow"] = Grid(mean_flow, geometry, "Flow", categorical=False)

        veins = _where_flow_is_high(mean_flow, self.threshold, self.proportion).astype(float)
        veins = finish(cleaned(veins, np.empty(0, np.int64), self.cleaning, self.cleaning_radius))
        if not 0 < veins.mean() < 1:
            raise InputError("Cleaning left one rock type. Raise the proportion, or clean less.")
        stages["image"] = Grid(veins, geometry, "Veins", categorical=True, labels=LABELS)
        return stages


def fracture_sets(veins: Veins) -> list[FractureSet]:
    """List the sets that a generator's parameters describe, the oldest first."""
    settings = {
        "azimuth": veins.azimuth,
        "dip": veins.dip,
        "length": veins.length,
        "spacing": veins.spacing,
        "termination": veins.termination,
    }
    list_lengths = {name: len(setting) for name, setting in settings.items() if isinstance(setting, tuple)}
    if len(set(list_lengths.values())) > 1:
        counts = ", ".join(f"{name} has {count}" for name, count in list_lengths.items())
        raise InputError(f"Give one value for all the sets, or one for each; but {counts}.")
    count = max(list_lengths.values(), default=veins.sets)
    by_set = {name: np.broadcast_to(setting, count) for name, setting in settings.items()}
    if "azimuth" not in list_lengths:
        by_set["azimuth"] = veins.azimuth + veins.angle * np.arange(count)
    return [
        FractureSet(
            **{name: values[index] for name, values in by_set.items()},
            scatter=veins.scatter,
            waviness=veins.waviness,
            aperture=veins.aperture,
        )
        for index in range(count)
    ]


def _checked_fractures(fractures: GridLike, geometry: Geometry) -> np.ndarray:
    """Say at which nodes, [z, y, x], the user's model has a fracture. They all count as one set."""
    values = flat_node_values(as_grid(fractures).values, geometry, "The grid of fractures")
    if np.isnan(values).any():
        raise InputError("The grid of fractures has nodes with no value. Give the host rock 0.")
    return values.reshape(geometry.shape) != 0


def _where_flow_is_high(flow: np.ndarray, threshold: float | None, proportion: float) -> np.ndarray:
    """Pick the nodes whose flow exceeds the threshold; or with none, the proportion with the most flow."""
    if threshold is None:
        high = flow > np.quantile(flow, 1 - proportion) * (1 + SAME_FLOW)
        if not high.any() or abs(high.mean() - proportion) > FURTHEST_OFF:
            raise InputError(
                f"A vein proportion of {proportion:g} cannot be reached: too many nodes carry the same flow, "
                f"and the nearest is {high.mean():.3f}. Add fractures, or raise the contrast."
            )
        return high
    if not flow.min() * (1 + SAME_FLOW) < threshold < flow.max() * (1 - SAME_FLOW):
        raise InputError(
            f"A threshold of {threshold:g} would leave one rock type, since the flow runs from "
            f"{flow.min():.3g} to {flow.max():.3g}. Choose one in between."
        )
    return flow > threshold
