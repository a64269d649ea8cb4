"""mpsviz select: rank training images from files."""

import argparse
import json
from typing import Any

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.ranking import STEERING
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsviz.cli.console import json_fields, terminal_progress
from mpsviz.cli.flags import add_candidate_flags
from mpsviz.cli.inputs import add_declared_flags, read_site_to_rank
from mpsviz.cli.method_flags import add_method_flags, method_settings

RANKING_FIELDS = (
    *("names", "relative", "relative_interval", "absolute", "absolute_interval", "verdict", "decisive"),
    *("confidence", "valid_events", "invalid_events", "skipped_events", "placements", "epsilon", "assumes"),
    *("warnings", "settings", "seconds"),
)
FIT_FIELDS = ("names", "weights", "skill", "turn", "along", "across", "up", "suggestions", "verdict")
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
    add_candidate_flags(parser, required=True)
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
    site, images = read_site_to_rank(arguments)
    inputs: dict[str, Any] = site.inputs
    ranking = method.run(site.points, images, site.geometry, progress=terminal_progress(), **inputs)
    curve = None
    if arguments.curve:
        curve = method.curve(site.points, images, site.geometry, progress=terminal_progress(), **inputs)
    plausibilities = _test_plausibility(site, images)
    fit = _fit(site, images)
    if arguments.json:
        report = json_fields(ranking, RANKING_FIELDS)
        report["best"] = None if ranking.best is None else ranking.names[ranking.relative.argmax()]
        report["migration"] = json_fields(ranking.migration, ("migrated", "repeated", "outside", "missing"))
        report["plausibility"] = plausibilities and json_fields(
            plausibilities, ("p_value", "fits", "verdict")
        )
        report["fit"] = fit and json_fields(fit, FIT_FIELDS)
        if curve is not None:
            report["curve"] = json_fields(curve, CURVE_FIELDS)
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(ranking)
        if plausibilities is not None:
            print(f"\n{plausibilities}")
        if fit is not None:
            print(f"\nOnce each image is fitted to the samples:\n{fit}")
        if curve is not None:
            print(f"\n{_curve_table(curve)}")
    return 0


def _test_plausibility(site: Site, images: list[mps.Grid]) -> mps.Plausibilities | None:
    trends: Any = site.inputs.get("auxiliary")
    try:
        with collected_warnings():  # The ranking has given the same ones.
            return mps.Plausibility().run(site.points, images, site.geometry, auxiliary=trends)
    except mps.InputError:  # The samples or the images are too few for it, which is no fault of the ranking.
        return None


def _fit(site: Site, images: list[mps.Grid]) -> mps.Fit | None:
    inputs: dict[str, Any] = site.inputs
    try:
        with collected_warnings():
            return mps.fit(site.points, images, site.geometry, **inputs)
    except mps.InputError:  # A ranking takes some inputs that no simulation would.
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
