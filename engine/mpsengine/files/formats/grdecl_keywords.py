"""The syntax of Eclipse's GRDECL text: keywords, each with its values and a closing slash."""

import re
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.files.numbers import parse_numbers, with_spaces
from mpsengine.files.sources import Source, decode_text, naming

SIZES = ("SPECGRID", "DIMENS")
UNITS = ("MAPUNITS", "GRIDUNIT")
GEOMETRY = (
    *SIZES,
    *UNITS,
    "COORD",
    "ZCORN",
    "MAPAXES",
    "DX",
    "DY",
    "DZ",
    "DXV",
    "DYV",
    "DZV",
    "TOPS",
    "DEPTHZ",
)
NO_VALUES = ("COORDSYS", "PINCH", "GDORIENT", "GRIDFILE", "MINPV", "START")
TABLES = ("FAULTS", "MULTFLT", "NNC", "EDITNNC")  # Their rows go on until an empty one.
EDITS = ("BOX", "EQUALS", "COPY", "ADD", "MULTIPLY", "OPERATE", "MINVALUE", "MAXVALUE", "COPYBOX", "CARFIN")
EDITS_BY_REGION = ("EQUALREG", "COPYREG", "ADDREG", "MULTIREG", "OPERATER")
# Any other keyword may be a property.
RESERVED = (*GEOMETRY, *NO_VALUES, *TABLES, *EDITS, *EDITS_BY_REGION, "ACTNUM", "INCLUDE", "TITLE")
KEYWORD = re.compile(r"\s*(?!nan\b)([a-z][\w+-]{0,63})(?=\s|$)", re.IGNORECASE)
INCLUDE = re.compile(rb"(?im)^[ \t]*INCLUDE\b(?:\s|--.*+)*+(?:'([^'\n]+)'|([^\s/]+))")
DEEPEST_INCLUDE = 20


class Keyword(NamedTuple):
    """A keyword's name, the text from there to its slash, and the line on which that starts."""

    name: str
    body: str
    line: int

    def words(self) -> list[str]:
        return [unquote(word.strip("'")).strip() for word in self.body.split()]

    def value_count(self) -> int:
        """Count its values with their repeats, or its words if they are not numbers."""
        with suppress(InputError):
            _, repeats = self._runs()
            return int(repeats.sum())
        return len(self.body.split())

    def values(self, *allowed_counts: int) -> np.ndarray:
        """Give its values with the repeats written out. A refusal names the first of the allowed counts."""
        values, repeats = self._runs()
        count = repeats.sum()
        if count not in allowed_counts:
            usual = allowed_counts[0]
            cause = "It looks truncated" if count < usual else "Check the grid's size"
            raise InputError(f"{self.name} needs {usual:,} values, but it has {count:,.0f}. {cause}.")
        return np.repeat(values, repeats.astype(np.int64))

    def _runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each value, and how often it repeats: 3*0.2 is three of 0.2, and 3* is three with no value."""
        if "*" not in self.body:
            values = parse_numbers(self.body, self.line).ravel()
            return values, np.ones(len(values))
        pairs = re.sub(r"\*(?!\S)", "*nan", self.body)  # 3* becomes 3*nan,
        pairs = re.sub(r"(?<!\S)([^\s*]+)(?!\S)", r"1*\1", pairs)  # and 0.2 becomes 1*0.2.
        numbers = parse_numbers(pairs.replace("*", " "), self.line).ravel()
        repeats = numbers[::2]
        are_paired = len(numbers) == 2 * pairs.count("*")
        if not are_paired or not ((repeats >= 1) & (repeats < 1e15)).all() or (repeats % 1).any():
            raise InputError(
                f"The values from line {self.line} have a repeat that is not as in 3*0.2. Mend it."
            )
        return numbers[1::2], repeats


def keywords_of(source: Source) -> dict[str, Keyword]:
    """Find the keywords that have something before their slash, in a file and in those that it includes."""
    return _keywords_in(source.text, dict(source.beside), DEEPEST_INCLUDE)


def states_size(deck: bytes) -> bool:
    return re.search(rb"(?im)^[ \t]*(SPECGRID|DIMENS)\b", deck) is not None


def is_bare_grid(source: Source) -> bool:
    """Whether a file has a grid, and no property."""
    with suppress(InputError), collected_warnings():
        return all(name in RESERVED for name in keywords_of(source))
    return False


def included_paths(deck: bytes) -> list[str]:
    return [(quoted or bare).decode("utf-8", "replace").strip() for quoted, bare in INCLUDE.findall(deck)]


def use_of_included(path: str) -> str:
    """Give the key of an included file among a source's sidecars."""
    return f"include {path.casefold()}"


def _keywords_in(text: str, unread: dict[str, bytes], depth_left: int) -> dict[str, Keyword]:
    """An included file is taken out of `unread`, so that none is parsed twice."""
    *chunks, after_last_slash = with_spaces(strip_comments(text)).split("/")
    keywords: dict[str, Keyword] = {}
    line = 1
    in_table = False
    for chunk in chunks:
        # Keywords that take no slash may come first, so the chunk's own is the last.
        names, body_start = ([], 0) if in_table else _leading_names(chunk)
        body = chunk[body_start:]
        has_body = bool(body.strip())
        _refuse_edits(names)
        if names[-1:] == ["INCLUDE"] and has_body:
            keywords |= _included_keywords(Keyword("INCLUDE", body, line).words()[0], unread, depth_left)
        elif names and has_body:
            name = names[-1]
            if name in keywords and name not in (*NO_VALUES, *TABLES):
                warn(f"It gives {name} more than once, and the last was taken.")
            keywords[name] = Keyword(name, body, line + chunk.count("\n", 0, body_start))
        starts_table = bool(names) and names[-1] in TABLES
        in_table = (in_table or starts_table) and has_body
        line += chunk.count("\n")
    if re.search(r"(^|\s)[-+.]?\d", after_last_slash):
        raise InputError("Its last keyword has no closing slash. It looks truncated: export it again.")
    return keywords


def _included_keywords(path: str, unread: dict[str, bytes], depth_left: int) -> dict[str, Keyword]:
    included = unread.pop(use_of_included(path), None)
    if included is None or not depth_left:
        warn(f"Its INCLUDE of {path[:80]!r} was not followed. Put that file in its folder, or in one below.")
        return {}
    with naming(path[:80]):
        return _keywords_in(decode_text(included, path), unread, depth_left - 1) if included.strip() else {}


def strip_comments(text: str) -> str:
    """Take out the title, comments, skipped parts and what follows a slash. Lines keep their numbers.

    Quoted text is encoded as one word with no slash.
    """
    if "TITLE" in text:
        text = re.sub(r"(?m)^[ \t]*TITLE[ \t]*\n.*", "\n", text)
    if "SKIP" in text:
        skipped = r"(?ms)^[ \t]*SKIP(300)?[ \t]*(--[^\n]*)?$.*?(^[ \t]*ENDSKIP\b|\Z)"
        text = re.sub(skipped, lambda match: "\n" * match[0].count("\n"), text)

    def remainder(match: re.Match[str]) -> str:
        return quote(match["quoted"], safe="'") if match["quoted"] else match["slash"] or ""

    return re.sub(r"--.*|(?P<quoted>'[^'\n]*')|(?P<slash>/).*", remainder, text)


def _leading_names(chunk: str) -> tuple[list[str], int]:
    """The last few of the keywords that a chunk starts with, and where they end."""
    names: list[str] = []
    end = 0
    while match := KEYWORD.match(chunk, end):
        names = [*names[-20:], match[1].upper()]
        end = match.end()
        if names[-1] in (*TABLES, *UNITS, "INCLUDE"):  # What follows these may start with a word too.
            break
    return names, end


def _refuse_edits(names: list[str]) -> None:
    for name in names:
        if name in EDITS or name in EDITS_BY_REGION:
            raise InputError(
                f"It edits its grid with {name}, which is not carried out here. Export the finished "
                "properties from the program that made it."
            )
