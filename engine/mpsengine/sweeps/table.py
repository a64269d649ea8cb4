"""A sweep's tidy table: the swept parameters, `seed`, the measures, then `seconds`."""

from collections.abc import Iterable

import pandas as pd

from mpsengine.files.tables.csv_writing import frame_lines
from mpsengine.sweeps.design import SweepDesign
from mpsengine.sweeps.runs import Outcome

FLAGS = ("best", "decisive")
MOST_WARNINGS = 6


def table_of(design: SweepDesign, outcomes: Iterable[Outcome]) -> pd.DataFrame:
    rows = [row for outcome in _in_order(outcomes) for row in _rows_of(design, outcome)]
    table = pd.DataFrame(rows, columns=None if rows else [*design.values, "seed", "seconds"])
    for name, values in design.values.items():
        if None in values:  # pandas would turn it into NaN, and whole numbers into floats.
            table[name] = pd.Series([row[name] for row in rows], dtype=object)
    for name in table.columns.intersection(FLAGS):
        if table[name].isna().any():  # Rows that were refused must not spoil it as a filter.
            table[name] = table[name].eq(True)
    last = [name for name in ("seconds", "problem") if name in table]
    return table[[*table.columns.drop(last), *last]]


def _in_order(outcomes: Iterable[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda outcome: outcome.number)


def _rows_of(design: SweepDesign, outcome: Outcome) -> list[dict[str, object]]:
    """Give a run's rows. One that was refused, or that gave no rows, has one with no measures."""
    run = design.runs[outcome.number]
    setting = design.swept(run) | {"seed": run.seed}
    ending: dict[str, object] = {"seconds": outcome.seconds}
    if outcome.problem:
        ending["problem"] = outcome.problem
    taken = {*setting, "seconds", "problem"}
    names = [f"{name}_result" if name in taken else name for name in outcome.columns]
    measures = list(zip(*outcome.columns.values(), strict=True)) or [(None,) * len(names)]
    return [{**setting, **dict(zip(names, row, strict=True)), **ending} for row in measures]


def warnings_of(outcomes: Iterable[Outcome]) -> list[str]:
    """Sum up the runs' warnings and refusals in a few messages."""
    ordered = _in_order(outcomes)
    messages = list(dict.fromkeys(message for outcome in ordered for message in outcome.warnings))
    if len(messages) > MOST_WARNINGS:
        shown = messages[: MOST_WARNINGS - 1]
        rest = f"There are {len(messages) - len(shown):,} more warnings. Run a setting alone to see its own."
        messages = [*shown, rest]
    if problems := [outcome.problem for outcome in ordered if outcome.problem]:
        refused = f"{len(problems):,} of {len(ordered):,} runs were refused; see the column 'problem'."
        messages.insert(0, f"{refused} The first: {problems[0]}")
    return messages


def csv_text(table: pd.DataFrame) -> str:
    """Write a table as CSV. A swept value of None is written as it is typed."""
    swept = table.columns[: list(table.columns).index("seed")] if "seed" in table else []
    typed = {name: table[name].map(lambda cell: "auto" if cell is None else cell) for name in swept}
    return "".join(frame_lines(table.assign(**typed)))
