"""Works out each question's answer, with the words and the map that go with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.answers.distribution import CONVENTION, LEVELS, chance_text
from mpsengine.answers.drilling import doubt_map, places_on
from mpsengine.core.errors import warn
from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.core.wording import amount, counted, listed
from mpsengine.data.ensembles.row_maps import share_map
from mpsengine.data.space.geometry import coordinates_of
from mpsengine.measures.arguments import usual_indicators
from mpsengine.measures.widths import body_widths
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress, part_of
from mpsviz.pages.answers.questions import CONNECTION, DRILLING, FLOW, VOLUME, AnswerData
from mpsviz.plots.style import short
from mpsviz.widgets.parameters import from_text

USUAL_CONTRAST = 100
Well = str | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Answer:
    table: pd.DataFrame
    call: Origin  # that gives the table
    sentence: str
    note: str
    map: mps.Grid  # Its name is its caption.
    marked: dict[str, np.ndarray] = field(default_factory=dict)  # places on it, by their labels
    spread: mps.Distribution | None = None
    label: str = ""  # of what `spread` holds
    summary: list[list[str]] = field(default_factory=list)  # a table, with its header first
    levels: pd.DataFrame | None = None


class Asking:
    """One question, put to some realizations."""

    def __init__(
        self, data: AnswerData, settings: Settings, executor: Executor | None, progress: Progress
    ) -> None:
        self.data, self.model, self.settings, self._progress = data, data.model, settings, progress
        self._executor = executor

    def answer(self) -> Answer:
        ways = {
            VOLUME: self._volume,
            CONNECTION: self._connection,
            FLOW: self._flow,
            DRILLING: self._drilling,
        }
        if self.model.codes.size and (asked := self.settings["category"]) not in (None, *self.model.codes):
            warn(f"The realizations have no category {asked:g}, so this is about {self.rock_name}.")
        return ways[self.settings["question"]]()

    @cached_property
    def rock(self) -> float:
        """The category's code, or the cut-off."""
        given = self.settings["category" if self.model.codes.size else "cutoff"]
        if given is None or (self.model.codes.size and given not in self.model.codes):
            usual = usual_indicators(self.data.grid(0))[0]
            return float(usual) if self.model.codes.size else float(f"{usual:.3g}")
        return float(given)

    @property
    def rock_name(self) -> str:
        if not self.model.codes.size:
            return f"rock at or above {self.rock:.6g}"
        return short(self.model.labels.get(self.rock, f"category {self.rock:.10g}"))

    def _run(
        self, function: Callable[..., Value], stage: tuple[int, int], *given: object, **named: Value
    ) -> tuple[Value, Origin]:
        """Give a function's result, and the call that a script writes for it."""
        stated = {name: value for name, value in named.items() if value is not None and value is not False}
        made = function(
            self.data.given,
            *given,
            **stated,
            executor=self._executor,
            progress=part_of(self._progress, *stage),
        )
        places = "{}, " * (1 + len(given))
        return made, Origin(f"mps.{function.__name__}({places}{{}})", (self.data.given, *given), stated)

    @cached_property
    def _chance(self) -> np.ndarray:
        rows = self.model.rows
        if self.model.codes.size:
            return np.where(np.isnan(rows[0]), np.nan, share_map(rows, [self.rock]))
        return np.where(np.isnan(rows[0]), np.nan, sum(each >= self.rock for each in rows) / len(rows))

    def _chance_map(self) -> mps.Grid:
        words = "as a mean down each column" * (min(self.model.geometry.size) > 1)
        return self._seen_from_above(self._chance, f"The chance of {self.rock_name}", words, np.nansum)

    def _seen_from_above(
        self, values: np.ndarray, name: str, how: str, join: Callable[..., np.ndarray]
    ) -> mps.Grid:
        geometry = self.model.geometry
        if min(geometry.size) == 1:
            return mps.Grid(values, geometry, name, categorical=False)
        depth = np.count_nonzero(~np.isnan(values), axis=0)
        flat = join(values, axis=0) / (np.maximum(depth, 1) if join is np.nansum else 1)
        cells = mps.Geometry(
            geometry.size[:2], geometry.origin, geometry.spacing, geometry.azimuth, geometry.crs
        )
        return mps.Grid(np.where(depth, flat, np.nan), cells, f"{name}, {how}", categorical=False)

    def _volume(self) -> Answer:
        is_graded, density = not self.model.codes.size, self.settings["density"]
        asked = {"density": density, "cutoff": self.rock if is_graded else None}
        table, call = self._run(mps.volumes, (0, 3), **asked)
        measure = "volume" if density is None else "tonnes"

        def own(rows: pd.DataFrame) -> pd.DataFrame:
            return rows if is_graded else rows[rows.category == self.rock]

        spread, share = mps.distribution(own(table)[measure]), own(table).share.median()
        groups = [(self.rock_name, table)] if is_graded else list(table.groupby("name", sort=False))
        if self.data.zones is not None:
            by_zone = own(self._run(mps.volumes, (1, 3), zones=self.data.zones, **asked)[0]).groupby(
                "zone", sort=False
            )
            groups += [
                (f"{self.rock_name} in zone {zone if isinstance(zone, str) else f'{zone:g}'}", rows)
                for zone, rows in by_zone
            ]
        summary = [["", "P10", "P50", "P90", "share, P50", *["mean value, P50"] * is_graded]]
        for name, rows in groups:
            figures = [*map(amount, rows[measure].quantile(LEVELS)), f"{rows.share.median():.1%}"]
            summary.append(
                [short(str(name), 50), *figures, *([f"{rows['mean'].median():.4g}"] if is_graded else [])]
            )
        what = (
            f"{amount(spread.p50)} tonnes of {self.rock_name}"
            if density
            else f"a volume of {amount(spread.p50)} of {self.rock_name}"
        )
        cases = f"The low case is {amount(spread.p10)}, and the high case {amount(spread.p90)}."
        sentence = f"The middle case has {what}, which is {share:.0%} of the model. {cases}"
        levels = own(self._run(mps.volumes, (2, 3), by_level=True, **asked)[0])
        label = f"{measure.capitalize()} of {self.rock_name}"
        return Answer(
            table, call, sentence, _steadiness(spread), self._chance_map(), {}, spread, label, summary, levels
        )

    def _connection(self) -> Answer:
        first, second = self._wells()
        named = {"corners": self.settings["joined_by"] == "corners"}
        named |= {"samples": self.data.samples if isinstance(first, str) or isinstance(second, str) else None}
        joined, joining = self._run(mps.connection, (0, 2), first, second, self.rock, **named)
        body, reaching = self._run(mps.connected_body, (1, 2), first, self.rock, **named)
        table = pd.DataFrame(
            {"realization": np.arange(len(joined)) + 1, "connected": joined, "connected_volume": body.volume}
        )
        template = (
            "pd.DataFrame({{'realization': range(1, {}), 'connected': {}, 'connected_volume': {}.volume}})"
        )
        spread, names = mps.distribution(body.volume), [_well_text(each) for each in (first, second)]
        sentence = (
            f"{names[0][0].upper()}{names[0][1:]} and {names[1]} lie in one body of "
            f"{self.rock_name} in {joined.sum():,} of "
            f"{counted(len(joined), 'realization')}, or {joined.mean():.0%}."
        )
        shown = self._seen_from_above(
            body.probability.values,
            "The chance of being joined to the first well",
            "at its highest in each column",
            np.fmax.reduce,
        )
        marked = {"first": self._place_of(first), "second": self._place_of(second)}
        summary = [
            ["", "P10", "P50", "P90"],
            ["volume joined to the first well", *map(amount, np.quantile(body.volume, LEVELS))],
        ]
        call, note = (
            Origin(template, (len(joined) + 1, joining, reaching)),
            f"{chance_text(joined)} {CONVENTION}",
        )
        return Answer(
            table, call, sentence, note, shown, marked, spread, "Volume joined to the first well", summary
        )

    def _wells(self) -> list[Well]:
        wells: list[Well | None] = []
        for text in self.settings["first"], self.settings["second"]:
            numbers = None if text is None or text in self.data.hole_names else from_text(text)
            wells.append(numbers if isinstance(numbers, tuple) else text)
        usual = self._far_apart() if None in wells else []
        return [usual[at] if well is None else well for at, well in enumerate(wells)]

    def _far_apart(self) -> list[Well]:
        """Two holes far apart along the bodies, or else the likeliest places of the rock there."""
        geometry, names = self.model.geometry, self.data.hole_names
        widths = body_widths(self.model.rows[0], bool(self.model.codes.size))
        axis = int(np.argmax((widths * np.greater(geometry.size, 1))[:2]))
        along = np.indices(geometry.shape, sparse=True)[2 - axis] / geometry.size[axis]
        merit = np.nan_to_num(self._chance, nan=-9)
        ends = [
            coordinates_of(geometry, np.array(np.argmax(merit - 2 * np.abs(along - at)))) for at in (0.2, 0.8)
        ]
        if len(names) > 1:
            collars = np.array(list(map(self.data.collar_of, names)))
            nearest = [names[np.linalg.norm((collars - end)[:, :2], axis=1).argmin()] for end in ends]
            if nearest[0] != nearest[1]:
                return list(nearest)
        return [tuple(end[: 2 + (min(geometry.size[:2]) == 1 < geometry.size[2])].tolist()) for end in ends]

    def _place_of(self, well: Well) -> np.ndarray:
        return (
            self.data.collar_of(well)
            if isinstance(well, str)
            else np.array([*well, self.model.geometry.origin[2]][:3])
        )

    def _flow(self) -> Answer:
        codes, values = self.model.codes, self.settings["conductivities"]
        if codes.size and values is None:
            values = tuple(np.where(codes == self.rock, USUAL_CONTRAST, 1).tolist())
        is_log = not codes.size and self.settings["scale"] == "log10"
        table, call = self._run(mps.conductivity, (0, 1), values=values if codes.size else None, log=is_log)
        by_axis = dict(list(table.groupby("axis")))
        axis = self.settings["axis"] if self.settings["axis"] in by_axis else next(iter(by_axis))
        summary = [["along", "P10", "P50", "P90"]]
        summary += [
            [str(name), *map(amount, rows.conductivity.quantile(LEVELS))] for name, rows in by_axis.items()
        ]
        least, most = (amount(table[name].median()) for name in ("harmonic_mean", "arithmetic_mean"))
        sentence = (
            "The model conducts like uniform rock of "
            f"{listed([f'{row[2]} along {row[0]}' for row in summary[1:]])}. "
            f"Layers across the flow would give {least}, and layers along it {most}."
        )
        spread = mps.distribution(by_axis[axis].conductivity)
        given = [
            f"{value:.6g} for {short(self.model.name_of(code))}"
            for code, value in zip(codes, self.model.numbers_for(values or 1, "conductivity"), strict=False)
        ]
        note = f"The conductivities are {listed(given[:8])}. " * bool(given) + _steadiness(spread)
        return Answer(
            table, call, sentence, note, self._chance_map(), {}, spread, f"Conductivity along {axis}", summary
        )

    def _drilling(self) -> Answer:
        doubt, count = doubt_map(self.model, self._executor), self.settings["cases"]
        table = places_on(doubt, count, None)
        places = [f"({x:.10g}, {y:.10g})" for x, y in zip(table.x, table.y, strict=True)]
        sentence = (
            f"The realizations disagree most at {places[0]}."
            if places
            else "The realizations agree everywhere."
        )
        meaning = (
            "the chance that two realizations differ"
            if self.model.codes.size
            else "the realizations' variance"
        )
        note = "A hole there is the most likely to surprise. Another may do more to narrow a given answer."
        note += f" With {counted(len(self.model.rows), 'realization')} the map is rough; make about 30." * (
            len(self.model.rows) < 30
        )
        summary = [
            ["place", "x, y", "doubt"],
            *(
                [str(at), place, f"{each:.3g}"]
                for at, (place, each) in enumerate(zip(places, table.doubt, strict=True), 1)
            ),
        ]
        marked = {
            str(at): np.array([x, y, 0]) for at, (x, y) in enumerate(zip(table.x, table.y, strict=True), 1)
        }
        shown = mps.Grid(
            doubt.values, doubt.geometry, f"Doubt: {meaning}, as a mean down a hole", categorical=False
        )
        call = Origin("mps.places_to_drill({}, {})", (self.data.given, count))
        return Answer(table, call, sentence, note, shown, marked, summary=summary)


def _steadiness(spread: mps.Distribution) -> str:
    return f"{spread.verdict} {CONVENTION}"


def _well_text(well: Well) -> str:
    return (
        f"well {short(well)}" if isinstance(well, str) else f"({', '.join(f'{each:.10g}' for each in well)})"
    )
