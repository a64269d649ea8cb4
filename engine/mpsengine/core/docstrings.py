"""Signatures and lists of parameters for `help` and Jupyter, made from the declarations."""

import inspect
import textwrap
from collections.abc import Mapping

import param

from mpsengine.core.parameters import Declared
from mpsengine.core.wording import listed

WIDTH = 96


def keyword_signature(declared: Mapping[str, Declared]) -> inspect.Signature:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature(
        [inspect.Parameter(name, keyword, default=each.default) for name, each in declared.items()]
    )


def with_parameters(
    docstring: str | None, declared: Mapping[str, Declared], title: str = "Parameters"
) -> str:
    """Add a numpydoc section that describes each declared parameter."""
    entries = {f"{name} : {values_taken(each)}": each.doc or "" for name, each in declared.items()}
    return with_section(docstring, title, entries)


def with_section(docstring: str | None, title: str, entries: Mapping[str, str]) -> str:
    """Add a numpydoc section, before any examples."""
    text, heading, examples = inspect.cleandoc(docstring or "").partition("\n\nExamples\n-")
    indent = " " * 4
    lines = [
        f"{name}\n" + textwrap.fill(meaning, WIDTH, initial_indent=indent, subsequent_indent=indent)
        for name, meaning in entries.items()
    ]
    section = "\n".join(["\n", title, "-" * len(title), *lines]) * bool(lines)
    return text + section + heading + examples


def values_taken(declared: Declared) -> str:
    default = f"default {declared.default!r}"
    if isinstance(declared, param.Selector) and declared.objects:
        return f"{listed(list(map(repr, declared.objects)), 'or')}, {default}"
    low, high = getattr(declared, "bounds", None) or (None, None)
    start = "from" if getattr(declared, "inclusive_bounds", (True, True))[0] else "above"
    limits = f"{start} {low} " * (low is not None) + ("up" if high is None else f"up to {high}")
    return default if low is high is None else f"{limits}, {default}"
