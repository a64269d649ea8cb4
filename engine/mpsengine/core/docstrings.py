"""Signatures and lists of parameters for `help` and Jupyter, made from the declarations."""

import inspect
import textwrap
from collections.abc import Mapping

import param

from mpsengine.core.parameters import bounds_of, includes_lower_bound
from mpsengine.core.wording import listed

WIDTH = 96


def keyword_signature(parameters: Mapping[str, param.Parameter]) -> inspect.Signature:
    """Make a signature in which each declared parameter is a keyword with its default."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Signature(
        [inspect.Parameter(name, keyword, default=declared.default) for name, declared in parameters.items()]
    )


def with_parameters(
    docstring: str | None, parameters: Mapping[str, param.Parameter], title: str = "Parameters"
) -> str:
    """Add a numpydoc section that describes each declared parameter."""
    entries = {
        f"{name} : {values_taken(declared)}": declared.doc or "" for name, declared in parameters.items()
    }
    return with_section(docstring, title, entries)


def with_section(docstring: str | None, title: str, entries: Mapping[str, str]) -> str:
    """Add a numpydoc section, before any examples."""
    docstring = inspect.cleandoc(docstring or "")
    if not entries:
        return docstring
    indent = " " * 4
    lines = [title, "-" * len(title)]
    for name, meaning in entries.items():
        lines.append(name)
        lines.append(textwrap.fill(meaning, WIDTH, initial_indent=indent, subsequent_indent=indent))
    text, examples_heading, examples = docstring.partition("\n\nExamples\n-")
    return text + "\n\n" + "\n".join(lines) + examples_heading + examples


def values_taken(declared: param.Parameter) -> str:
    """Say which values a parameter takes, as "from 0 up to 1, default 0.1"."""
    default = f"default {declared.default!r}"
    if isinstance(declared, param.Selector) and declared.objects:
        choices = [repr(choice) for choice in declared.objects]
        return f"{listed(choices, 'or')}, {default}"
    low, high = bounds_of(declared)
    if low is None and high is None:
        return default
    limits = "up" if high is None else f"up to {high}"
    if low is not None:
        start = "from" if includes_lower_bound(declared) else "above"
        limits = f"{start} {low} {limits}"
    return f"{limits}, {default}"
