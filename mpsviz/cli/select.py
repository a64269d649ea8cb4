"""mpsviz select: rank training images from files."""

import argparse
import json

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.selection.study import STEERING
from mpsviz.cli.console import json_fields, terminal_progress
from mpsviz.cli.files import read_inputs
from mpsviz.cli.flags import add_input_flags
from mpsviz.cli.inputs import add_declared_flags, read_declared
from mpsviz.cli.method_flags import add_method_flags, method_settings

RANKING_FIELDS = (
    *("names", "relative", "relative_interval", "absolute", "absolute_interval", "verdict", "decisive"),
    *("confidence", "valid_events", "invalid_events", "skipped_events", "placements", "epsilon", "assumes"),
    *("warnings", "settings", "seconds"),
)
CURVE_FIELDS = (
    "orders",
    "relative",
    "absolute",
    "valid_events",
    "skipped_events",
    "placements",
    "order_seconds",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser, required=True)
    add_declared_flags(parser, STEERING)
    add_method_flags(parser, mps.Selection)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--curve",
        action="store_true",
        help="Also rank at each single order in the range, to show whether the leader holds.",
    )
    output.add_argument("--json", action="store_true", help="Print JSON for scripts, not a table.")


def run(arguments: argparse.Namespace) -> int:
    method = mps.Selection(**method_settings(arguments, mps.Selection))
    inputs = read_inputs(arguments)
    steering = read_declared(arguments, inputs[1][0], len(inputs[1]))
    ranking = method.run(*inputs, progress=terminal_progress(), **steering)
    curve = method.curve(*inputs, progress=terminal_progress(), **steering) if arguments.curve else None
    tested = None if steering or any(map(np.any, method.rotation)) else _plausibility(*inputs)
    if arguments.json:
        report = json_fields(ranking, RANKING_FIELDS)
        report["best"] = None if ranking.best is None else ranking.names[ranking.relative.argmax()]
        report["migration"] = json_fields(ranking.migration, ("migrated", "repeated", "outside", "missing"))
        report["plausibility"] = tested and json_fields(tested, ("p_value", "verdict"))
        if curve is not None:
            report["curve"] = json_fields(curve, CURVE_FIELDS)
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(ranking if tested is None else f"{ranking}\n\n{tested}")
        if curve is not None:
            print(f"\n{_curve_table(curve)}")
    return 0


def _plausibility(
    samples: mps.Samples | None, images: list[mps.Grid], geometry: mps.Geometry | None
) -> mps.Plausibilities | None:
    try:
        with collected_warnings():  # The ranking has given the same ones.
            return None if samples is None else mps.Plausibility().run(samples, images, geometry)
    except mps.InputError:  # The samples or the images are too few for it, which is no fault of the ranking.
        return None


def _curve_table(curve: mps.OrderCurve) -> str:
    columns = {
        ("", "order"): curve.orders,
        ("", "valid events"): curve.valid_events,
        ("", "seconds"): curve.order_seconds,
    }
    for measure in ("relative", "absolute"):
        for name, values in zip(curve.names, getattr(curve, measure).T, strict=True):
            columns[measure, name] = values
    return pd.DataFrame(columns).to_string(index=False, float_format="{:.4f}".format, na_rep="none")
