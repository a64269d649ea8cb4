"""What --orientations needs beyond its declaration: a tolerance, and a rule against --rotation."""

import argparse
from collections.abc import Collection

import mpsengine as mps
from mpsengine.frontend.sites import Site
from mpsviz.cli.flags import FlagGroup


def add_tolerance_flag(files: FlagGroup) -> None:
    files.add_argument(
        "--orientation-tolerance",
        metavar="DEGREES",
        type=float,
        default=90,
        help="How far structures may stray, far from the points of --orientations. Default: 90.",
    )


def check_one_turn(arguments: argparse.Namespace, parameters: Collection[str]) -> None:
    """Refuse --orientations if the rotation is among the `parameters` that are set or varied."""
    if arguments.orientations and "rotation" in parameters:
        raise mps.InputError("--orientations replaces --rotation, set or varied. Give one of them.")


def with_tolerance(arguments: argparse.Namespace, site: Site, geometry: mps.Geometry) -> Site:
    """Spread any measured orientations over the grid, with the tolerance that the flag states."""
    measured = site.inputs.get("orientations")
    if not isinstance(measured, mps.Samples):
        return site
    return site.with_inputs(
        orientations=mps.orientation_field(measured, geometry, arguments.orientation_tolerance)
    )
