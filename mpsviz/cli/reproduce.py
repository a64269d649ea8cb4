"""mpsviz reproduce: a paper's experiment, as a report."""

import argparse

import mpsengine as mps
from mpsengine.frontend.reading import check_outputs, write_text
from mpsengine.frontend.wording import warn
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import read_other_grid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="The case study. Without one, they are listed.")
    parser.add_argument("--output", metavar="FILE", help="The HTML report. Default: NAME.html.")
    parser.add_argument("--small", action="store_true", help="Run the quick form that the app shows.")
    parser.add_argument(
        "--image",
        metavar="FILE",
        help="Use this map in place of the stand-ins, in any rezaee study but rezaee-3d.",
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, default=0, help="Fixes all that is drawn at random. Default: 0."
    )


def run(arguments: argparse.Namespace) -> int:
    # HoloViews is slow to import, and the case studies need it. The other commands must not wait for that.
    import holoviews as hv

    from mpsviz.cases.catalogue import CASES
    from mpsviz.cases.report import case_report

    if arguments.name is None:
        for name, kind in CASES.items():
            print(f"{name:22}{kind.question}")
        return 0
    if arguments.name not in CASES:
        raise mps.InputError(f"There is no case study {arguments.name!r}. Choose from {', '.join(CASES)}.")
    case = CASES[arguments.name](size="small" if arguments.small else "full", seed=arguments.seed)
    path = arguments.output or f"{arguments.name}.html"
    check_outputs([arguments.image], [path], as_text=True)
    if arguments.image:
        image = read_other_grid(arguments, arguments.image, None, None)
        if not case.takes_image or image.geometry.size[2] > 1:
            raise mps.InputError("Only the rezaee studies of maps take --image, and it must have one layer.")
        case.use_image(image)
    numbers = case.run(progress=terminal_progress("Running"))
    for message in numbers["warnings"]:
        warn(message)
    hv.renderer("bokeh")
    write_text(path, [case_report(case, numbers)])
    for subject, theirs, ours in numbers["findings"].to_numpy():
        print(f"{subject}\n  The paper: {theirs}\n  This run:  {ours}")
    print(f"\nWrote {path}.")
    return 0
