"""Command-line flags for a method, derived from its parameter declarations."""

import argparse
from functools import partial
from typing import Any

import param

import mpsengine as mps
from mpsengine.frontend.methods import Fields, Method, declarations_subclass_first, is_whole
from mpsengine.frontend.simulating import SIMULATORS, Simulator
from mpsviz.cli.flags import flag_named
from mpsviz.cli.parser import Parser

RECOMMENDED = "recommended"


def add_simulator_flags(parser: Parser) -> None:
    """Add `--method`, and once that is known, the flags of its simulator."""
    parser.add_flags_for = partial(_add_flags_of_chosen_simulator, parser)


def _add_flags_of_chosen_simulator(parser: Parser, words: list[str]) -> None:
    method_parser = argparse.ArgumentParser(parser.prog, add_help=False, allow_abbrev=False)
    for reader in method_parser, parser:
        reader.add_argument(
            "--method",
            dest="simulator",
            choices=[RECOMMENDED, *SIMULATORS],
            default="direct" if "--as-published" in words else RECOMMENDED,
            help="The simulator. 'recommended' chooses one, and its settings, to suit the inputs. "
            "Add --help to see its settings. Default: recommended.",
        )
    parser.add_argument(
        "--as-published",
        action="store_true",
        help="Take the papers' settings where none are stated, and not those that suit the inputs. "
        "It is for --method direct, which it implies, and filtersim.",
    )
    chosen, _ = method_parser.parse_known_args(words)
    add_method_flags(parser, *simulator_kinds(chosen.simulator))


def simulator_kinds(name: str) -> list[type[Simulator]]:
    """List the simulators whose flags a choice of `--method` takes."""
    return [mps.DirectSampling, mps.Quilting] if name == RECOMMENDED else [SIMULATORS[name]]


def add_method_flags(parser: argparse.ArgumentParser, *methods: type[Method]) -> None:
    """Add a flag for each parameter. With several methods, the defaults vary, and are not shown."""
    parameters: dict[str, param.Parameter] = {}
    for method in methods:
        for name, parameter in _parameters_with_flags(method).items():
            parameters.setdefault(name, parameter)
    group = parser.add_argument_group("settings")
    for name, parameter in parameters.items():
        meaning = str(parameter.doc)
        default = parameter.default
        if len(methods) == 1 and default is not None:
            as_typed = " ".join(map(str, default)) if isinstance(default, tuple) else default
            meaning += f" Default: {as_typed}."
        group.add_argument(flag_named(name), help=meaning.replace("%", "%%"), **_argparse_options(parameter))


def method_settings(arguments: argparse.Namespace, method: type[Method]) -> dict[str, object]:
    """Give the settings of a method that the flags state."""
    settings = {name: getattr(arguments, name) for name in _parameters_with_flags(method)}
    return {name: setting for name, setting in settings.items() if setting is not None}


def _parameters_with_flags(method: type[Method]) -> dict[str, param.Parameter]:
    """Leave out `form`, whose flag is --as-published, and grids, which come in as declared inputs."""
    return {
        name: parameter
        for name, parameter in declarations_subclass_first(method).items()
        if name != "form" and not isinstance(parameter, Fields)
    }


def _argparse_options(parameter: param.Parameter) -> dict[str, Any]:
    if isinstance(parameter, param.Selector):
        return {"choices": list(parameter.objects)}
    if isinstance(parameter, param.String):
        return {"metavar": "TEXT"}
    number = {"type": int if is_whole(parameter) else float, "metavar": "N"}
    return number if isinstance(parameter, param.Number) else {**number, "nargs": "+"}
