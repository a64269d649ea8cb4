"""Works out each question's answer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.answering import CONVENTION, LEVELS, Model, chance_text, drilling_advice
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.wording import amount, counted, listed, warn
from mpsengine.typing import GridLike, Settings
from mpsviz.app.model.properties import PropertyRequest, filled_rock
from mpsviz.app.model.rock import Rock
from mpsviz.app.model.simulation import SimulationRequest, best_ensemble
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.pages.answers.asking import Answer, AnswerData, Asking
from mpsviz.pages.answers.questions import CONNECTION, DRILLING, FLOW, VOLUME, WELLS
from mpsviz.pages.answers.request import AnswerRequest
from mpsviz.pages.answers.wells import Well, text_of, well_of
from mpsviz.plots.style import short

USUAL_CONTRAST = 100  # Between the conductivity of the chosen rock and that of the others.
PERCENTILES = ["P10", "P50", "P90"]
MOST_CONDUCTIVITIES_NAMED = 8
ENOUGH_FOR_DOUBT = 30  # Realizations.


class Answered(NamedTuple):
    """An answer, with the data and the rock that it is about."""

    data: AnswerData
    rock: float
    answer: Answer


def answer_of(work: Work, request: AnswerRequest) -> Answered:
    """Answer a request. While its realizations await Run, those that the project has are asked."""
    realizations = request.realizations
    if isinstance(realizations, PropertyRequest):
        realizations = filled_rock(work, realizations).properties[0]
    elif isinstance(realizations, SimulationRequest):
        realizations = best_ensemble(work, realizations)
        work.is_stale = bool(work.question)  # The first few of those that are wanted give no full answer.
    question = request.question
    if question["question"] != DRILLING:  # The number of cases only chooses among what is known already.
        question = question | {"cases": 0}
    manner = Manner("Working it out…", subject="The rest")
    return work.run_as(manner, ANSWER, realizations, request.samples, request.zones, question)


def _answer(
    pace: Pace,
    realizations: Rock,
    samples: mps.Samples | None,
    zones: GridLike | None,
    question: Settings,
) -> Answered:
    data = AnswerData(realizations, Model.of(realizations), samples, zones)
    asking = Asking(data, question, pace)
    category = question["category"]
    if data.model.is_categorical and category is not None and category not in data.model.codes:
        warn(f"The realizations have no category {category:g}, so this is about {asking.rock_name}.")
    work_out = {VOLUME: _volume, CONNECTION: _connection, FLOW: _flow, DRILLING: _drilling}
    return Answered(data, asking.rock, work_out[question["question"]](asking))


ANSWER = Stage(_answer)


def _volume(asking: Asking) -> Answer:
    is_categorical = asking.model.is_categorical
    rock_name = asking.rock_name
    density = asking.settings["density"]
    measure = "volume" if density is None else "tonnes"
    cutoff = None if is_categorical else asking.rock

    def volumes(step: int, **division: object) -> tuple[pd.DataFrame, Origin]:
        return asking.call_engine(mps.volumes, step=step, steps=3, **division, density=density, cutoff=cutoff)

    def of_the_rock(table: pd.DataFrame) -> pd.DataFrame:
        return table[table.category == asking.rock] if is_categorical else table

    table, call = volumes(0)
    groups = [(rock_name, table)]
    if is_categorical:
        groups = [(str(name), rows) for name, rows in table.groupby("name", sort=False)]
    if asking.data.zones is not None:
        by_zone, _ = volumes(1, zones=asking.data.zones)
        for zone, rows in of_the_rock(by_zone).groupby("zone", sort=False):
            zone_name = zone if isinstance(zone, str) else f"{zone:g}"
            groups.append((f"{rock_name} in zone {zone_name}", rows))
    by_level, _ = volumes(2, by_level=True)

    spread = mps.distribution(of_the_rock(table)[measure])
    middle_case = f"a volume of {amount(spread.p50)}" if density is None else f"{amount(spread.p50)} tonnes"
    share = of_the_rock(table).share.median()
    return Answer(
        table=table,
        call=call,
        sentence=(
            f"The middle case has {middle_case} of {rock_name}, which is {share:.0%} of the model. "
            f"The low case is {amount(spread.p10)}, and the high case {amount(spread.p90)}."
        ),
        note=asking.beyond_reach(asking.chance, "that rock") + _steadiness(spread),
        summary=_volume_summary(groups, measure, has_means=not is_categorical),
        map=asking.chance_map(),
        spread=spread,
        spread_label=f"{measure.capitalize()} of {rock_name}",
        levels=of_the_rock(by_level),
    )


def _volume_summary(groups: list[tuple[str, pd.DataFrame]], measure: str, has_means: bool) -> list[list[str]]:
    header = ["", *PERCENTILES, "share, P50"]
    if has_means:
        header.append("mean value, P50")
    summary = [header]
    for name, rows in groups:
        line = [short(name, 50), *map(amount, rows[measure].quantile(LEVELS)), f"{rows.share.median():.1%}"]
        if has_means:
            line.append(f"{rows['mean'].median():.4g}")
        summary.append(line)
    return summary


def _connection(asking: Asking) -> Answer:
    first, second = _wells(asking)
    corners = asking.settings["joined_by"] == "corners"
    samples = asking.data.samples if isinstance(first, str) or isinstance(second, str) else None
    joined, joined_call = asking.call_engine(
        mps.connection, first, second, asking.rock, step=0, steps=2, corners=corners, samples=samples
    )
    body, body_call = asking.call_engine(
        mps.connected_body, first, asking.rock, step=1, steps=2, corners=corners, samples=samples
    )
    count = len(joined)
    both_wells = f"{_well_words(first)} and {_well_words(second)}"
    return Answer(
        table=pd.DataFrame(
            {"realization": np.arange(count) + 1, "connected": joined, "connected_volume": body.volume}
        ),
        call=Origin(
            "pd.DataFrame({{'realization': range(1, {}), 'connected': {}, 'connected_volume': {}.volume}})",
            (count + 1, joined_call, body_call),
        ),
        sentence=(
            f"{both_wells[0].upper()}{both_wells[1:]} lie in one body of {asking.rock_name} "
            f"in {joined.sum():,} of {counted(count, 'realization')}, or {joined.mean():.0%}."
        ),
        note=asking.beyond_reach(body.probability.values, "the joined rock")
        + f"{chance_text(joined)} {CONVENTION}",
        summary=[
            ["", *PERCENTILES],
            ["volume joined to the first well", *map(amount, np.quantile(body.volume, LEVELS))],
        ],
        map=asking.seen_from_above(
            body.probability.values,
            "The chance of being joined to the first well",
            np.fmax.reduce,
            "at its highest in each column",
        ),
        marked={"first": asking.data.place_of(first), "second": asking.data.place_of(second)},
        has_wells=True,
        spread=mps.distribution(body.volume),
        spread_label="Volume joined to the first well",
    )


def _wells(asking: Asking) -> list[Well]:
    texts = [asking.settings[name] for name in WELLS]
    usual = _wells_far_apart(asking) if None in texts else []
    return [
        usual[number] if text is None else well_of(text, asking.data.hole_names)
        for number, text in enumerate(texts)
    ]


def _wells_far_apart(asking: Asking) -> list[Well]:
    """Choose two holes far apart along the bodies, or else the likeliest places of the rock there."""
    places = asking.model.places_far_apart(asking.chance)
    names = asking.data.hole_names
    if len(names) > 1:
        collars = np.array([asking.data.collar_of(name) for name in names])
        first, second = (names[np.linalg.norm((collars - place)[:, :2], axis=1).argmin()] for place in places)
        if first != second:
            return [first, second]
    size = asking.model.geometry.size
    is_section = min(size[:2]) == 1 and size[2] > 1
    return [tuple(place[: 3 if is_section else 2].tolist()) for place in places]


def _well_words(well: Well) -> str:
    return f"well {short(well)}" if isinstance(well, str) else f"({text_of(well)})"


def _flow(asking: Asking) -> Answer:
    model, settings = asking.model, asking.settings
    if model.is_categorical:
        conductivities = settings["conductivities"]
        if conductivities is None:
            conductivities = tuple(np.where(model.codes == asking.rock, USUAL_CONTRAST, 1).tolist())
        table, call = asking.call_engine(mps.conductivity, step=0, steps=1, values=conductivities)
        named = [
            f"{conductivity:.6g} for {short(model.name_of(code))}"
            for code, conductivity in zip(
                model.codes, model.numbers_for(conductivities, "conductivity"), strict=True
            )
        ]
        note = f"The conductivities are {listed(named[:MOST_CONDUCTIVITIES_NAMED])}. "
    else:
        table, call = asking.call_engine(mps.conductivity, step=0, steps=1, log=settings["scale"] == "log10")
        note = ""

    by_axis = {str(axis): rows.conductivity for axis, rows in table.groupby("axis")}
    summary = [["along", *PERCENTILES]]
    middle_cases = []
    for axis, values in by_axis.items():
        low, middle, high = map(amount, values.quantile(LEVELS))
        summary.append([axis, low, middle, high])
        middle_cases.append(f"{middle} along {axis}")
    plotted_axis = settings["axis"] if settings["axis"] in by_axis else next(iter(by_axis))
    spread = mps.distribution(by_axis[plotted_axis])
    return Answer(
        table=table,
        call=call,
        sentence=(
            f"The model conducts like uniform rock of {listed(middle_cases)}. "
            f"Layers across the flow would give {amount(table.harmonic_mean.median())}, "
            f"and layers along it {amount(table.arithmetic_mean.median())}."
        ),
        note=note + asking.beyond_reach(~np.isnan(model.rows[0]), "the model") + _steadiness(spread),
        summary=summary,
        map=asking.chance_map(),
        spread=spread,
        spread_label=f"Conductivity along {plotted_axis}",
    )


def _drilling(asking: Asking) -> Answer:
    model = asking.model
    count = asking.settings["cases"]
    table, doubt = drilling_advice(model, count, asking.pace.executor)

    summary = [["place", "x, y", "doubt"]]
    marked = {}
    for rank, (x, y, doubt_there) in enumerate(zip(table.x, table.y, table.doubt, strict=True), 1):
        summary.append([str(rank), _well_words((x, y)), f"{doubt_there:.3g}"])
        marked[str(rank)] = np.array([x, y, 0])
    if table.empty:
        sentence = "The realizations agree everywhere."
    else:
        sentence = f"The realizations disagree most at {_well_words((table.x.iloc[0], table.y.iloc[0]))}."
    note = "A hole there is the most likely to surprise. Another may do more to narrow a given answer."
    if len(model.rows) < ENOUGH_FOR_DOUBT:
        realizations = counted(len(model.rows), "realization")
        note += f" With {realizations} the map is rough; make about {ENOUGH_FOR_DOUBT}."
    meaning = (
        "the chance that two realizations differ" if model.is_categorical else "the realizations' variance"
    )
    return Answer(
        table=table,
        call=Origin("mps.places_to_drill({}, {})", (asking.data.realizations, count)),
        sentence=sentence,
        note=note,
        summary=summary,
        map=mps.Grid(
            doubt.values, doubt.geometry, f"Doubt: {meaning}, as a mean down a hole", categorical=False
        ),
        marked=marked,
    )


def _steadiness(spread: mps.Distribution) -> str:
    return f"{spread.verdict} {CONVENTION}"
