"""Calls the public readers with the options of an entry, so that a script can repeat each call."""

from collections.abc import Callable
from dataclasses import replace

from mpsengine.assembly.entries import Entry
from mpsengine.assembly.steps import Loaded, Traced
from mpsengine.assembly.typed import LONGEST_LIST, typed_numbers
from mpsengine.core.method import Settings
from mpsengine.core.provenance import Origin


def stated(**keywords: object) -> Settings:
    """Leave out the keywords whose boxes are empty."""
    return {name: value for name, value in keywords.items() if value is not None and value != ""}


def value_keywords(entry: Entry) -> Settings:
    """Give the keywords that grids and samples share: the missing codes, the encoding and the kind."""
    options, declared = entry.options, entry.declared
    missing: list[float] | None = []
    if options.get("missing", "").strip().lower() != "none":
        missing = typed_numbers(options, "missing", LONGEST_LIST)
    categorical = {"categorical": True, "continuous": False}.get(options.get("kind", ""))
    if categorical is None and declared is not None and declared.continuous and not entry.is_points:
        categorical = False
    return stated(missing=missing, encoding=options.get("encoding", "").strip(), categorical=categorical)


def read_traced(
    reader: Callable[..., Loaded], entry: Entry, keywords: Settings, name: str = ""
) -> Traced[Loaded]:
    """Call one of the engine's readers. With a `name`, a script keeps what it gives in that variable."""
    keywords = stated(member=entry.options.get("member")) | keywords
    member = {"member": entry.source.name} if entry.source.name != entry.file else {}
    origin = Origin(f"mps.{reader.__name__}({{}}, {{}})", (entry.file,), member | keywords, name)
    return Traced(reader(replace(entry.source), **keywords), origin)


def chosen_column(entry: Entry, option: str) -> str | int | None:
    """Give the column that is chosen in a menu: by its name, or by its place if the name occurs twice."""
    name = entry.options.get(option)
    return entry.columns.index(name) if entry.columns.count(name) > 1 else name
