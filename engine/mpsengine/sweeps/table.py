"""A sweep's tidy table: the swept parameters, `seed`, the measures, then `seconds`."""

from collections.abc import Iterable

import pandas as pd

from mpsengine.files.tables.delimited import frame_lines
from mpsengine.sweeps.design import Design
from mpsengine.sweeps.runs import Outcome

FLAGS = ("best", "decisive")
MOST_WARNINGS = 6


def table_of(design: Design, outcomes: Iterable[Outcome]) -> pd.DataFrame:
    rows, taken = [], {*design.values, "seed", "seconds", "problem"}
    for outcome in sorted(outcomes, key=lambda outcome: outcome.number):
        run = design.runs[outcome.number]
        setting = design.swept(run) | {"seed": run.seed}
        tail = {"seconds": outcome.seconds} | ({"problem": outcome.problem} if outcome.problem else {})
        names = [f"{name}_result" if name in taken else name for name in outcome.columns]
        cells = list(zip(*outcome.columns.values(), strict=True)) or [(None,) * len(names)]
        rows += [setting | dict(zip(names, row, strict=True)) | tail for row in cells]
    table = pd.DataFrame(rows, columns=None if rows else [*design.values, "seed", "seconds"])
    for name, values in design.values.items():
        if None in values:  # pandas would turn it into NaN, and whole numbers into floats.
            table[name] = pd.Series([row[name] for row in rows], dtype=object)
    for name in table.columns.intersection(FLAGS):
        if table[name].isna().any():  # Rows that were refused must not spoil it as a filter.
            table[name] = table[name].eq(True)
    last = [name for name in ("seconds", "problem") if name in table]
    return table[[*table.columns.drop(last), *last]]


def warnings_of(outcomes: Iterable[Outcome]) -> list[str]:
    ordered = sorted(outcomes, key=lambda outcome: outcome.number)
    messages = list(dict.fromkeys(message for outcome in ordered for message in outcome.warnings))
    if len(messages) > MOST_WARNINGS:
        rest = len(messages) - MOST_WARNINGS + 1
        messages[MOST_WARNINGS - 1 :] = [
            f"There are {rest:,} more warnings. Run a setting alone to see its own."
        ]
    if problems := [outcome.problem for outcome in ordered if outcome.problem]:
        refused = f"{len(problems):,} of {len(ordered):,} runs were refused; see the column 'problem'."
        messages.insert(0, f"{refused} The first: {problems[0]}")
    return messages


def csv_text(table: pd.DataFrame) -> str:
    """A swept value of None is written as it is typed."""
    swept = table.columns[: list(table.columns).index("seed")] if "seed" in table else []
    typed = {name: table[name].map(lambda cell: "auto" if cell is None else cell) for name in swept}
    return "".join(frame_lines(table.assign(**typed)))
