"""Lists the public interface, a line for each promise: python -m tests.interface"""

import argparse
import dataclasses
import inspect
from functools import cached_property

import param

import mpsengine
import mpsviz
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.cli.main import main


def signature_text(function):
    signature = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith(("mpsengine", "mpsviz"))]
    if any("__init__" in vars(base) for base in own):
        yield signature_text(kind.__init__)
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f".{name}" for name in fields)
    for name in sorted({name for base in own for name in vars(base) if name[0] != "_"} - {"name", *fields}):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, param.Parameter):
            yield f".{name} = {member.default!r}"
        elif isinstance(member, property | cached_property):
            yield f".{name}"
        elif callable(getattr(kind, name)):
            yield f".{name}{signature_text(getattr(kind, name))}"


def flags(*command):
    """From the parser that answers --help."""
    found, original = [], argparse.ArgumentParser.print_help
    argparse.ArgumentParser.print_help = lambda parser: found.extend(parser._option_string_actions)
    try:
        main([*command, "--help"])
    except SystemExit:
        return sorted(set(found) - {"-h", "--help"})
    finally:
        argparse.ArgumentParser.print_help = original


def promises():
    for package in mpsengine, mpsengine.statistics, mpsviz:
        for name in package.__all__:
            member, title = getattr(package, name), f"{package.__name__}.{name}"
            yield title + (signature_text(member) if inspect.isfunction(member) else "")
            yield from (title + each for each in (members(member) if inspect.isclass(member) else ()))
    commands = [[name] for name in ("select", "simulate", "validate", "serve", "reproduce")]
    commands += [
        ["sweep", name] for name in ("select", "simulate", "validate", "resemblance", "cross-validate")
    ]
    for command in commands:
        yield from (f"mpsviz {' '.join(command)} {flag}" for flag in flags(*command) or ())
    yield from (f"mpsviz simulate --method {name}" for name in SIMULATORS)


if __name__ == "__main__":
    print(*promises(), sep="\n")
