"""Command-line flags for a method, derived from its parameter declarations."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

import param

import mpsengine as mps
from mpsengine.core.method import Method, Settings, declarations, own_first
from mpsengine.core.parameters import Declared, is_whole
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.fields import Fields

RECOMMENDED = "recommended"
FORM = "form"  # Its flag is --as-published.


class Parser(argparse.ArgumentParser):
    """Simulators give different meanings to one flag, so theirs are added once `--method` is known."""

    _takes_simulator = False

    def add_simulator_flags(self) -> None:
        self._takes_simulator = True

    # argparse gives back a namespace of whatever class it was handed.
    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        if self._takes_simulator:
            alone = argparse.ArgumentParser(self.prog, add_help=False, allow_abbrev=False)
            args = list(sys.argv[1:] if args is None else args)
            for parser in alone, self:
                parser.add_argument(
                    "--method",
                    dest="simulator",
                    choices=[RECOMMENDED, *SIMULATORS],
                    default="direct" if "--as-published" in args else RECOMMENDED,
                    help="The simulator. 'recommended' chooses one, and its settings, to suit the inputs. "
                    "Add --help to see its settings. Default: recommended.",
                )
            self.add_argument(
                "--as-published",
                action="store_true",
                help="Take the papers' settings where none are stated, and not those that suit the inputs. "
                "It is for --method direct, which it implies, and filtersim.",
            )
            chosen = alone.parse_known_args(args)[0].simulator
            add_method_flags(self, *simulator_kinds(chosen))
        return super().parse_known_args(args, namespace)


def simulator_kinds(name: str) -> list[type[Simulator]]:
    """Those that `--method` may come to."""
    return [mps.DirectSampling, mps.Quilting] if name == RECOMMENDED else [SIMULATORS[name]]


def add_method_flags(parser: argparse.ArgumentParser, *methods: type[Method]) -> None:
    """With several methods, the defaults depend on the inputs, and are not shown."""
    group, known = parser.add_argument_group("settings"), dict[str, Declared]()
    for method in methods:
        known |= {name: declared for name, declared in own_first(method).items() if name not in known}
    known.pop(FORM, None)
    for name, declared in known.items():
        options: dict[str, Any]  # Keywords for argparse.
        if isinstance(declared, param.Selector):
            options = {"choices": list(declared.objects)}
        elif isinstance(declared, param.String):
            options = {"metavar": "TEXT"}
        elif isinstance(declared, Fields):  # Grids come in as declared inputs.
            continue
        else:
            options = {"type": int if is_whole(declared) else float, "metavar": "N"}
            if not isinstance(declared, param.Number):
                options["nargs"] = "+"
        default = declared.default if len(methods) == 1 else None
        shown = " ".join(map(str, default)) if isinstance(default, tuple) else default
        text = declared.doc + ("" if default is None else f" Default: {shown}.")
        group.add_argument(f"--{name.replace('_', '-')}", help=text.replace("%", "%%"), **options)


def method_settings(arguments: argparse.Namespace, method: type[Method]) -> Settings:
    known = [name for name, declared in declarations(method).items() if not isinstance(declared, Fields)]
    return {name: value for name in known if name != FORM and (value := getattr(arguments, name)) is not None}
