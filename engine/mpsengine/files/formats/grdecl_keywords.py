"""The syntax of Eclipse's GRDECL text: keywords, each with its values and a closing slash."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.files.numbers import parse_numbers, with_spaces

GEOMETRY = ("SPECGRID", "DIMENS", "COORD", "ZCORN", "MAPAXES", "DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS")
NO_VALUES = ("MAPUNITS", "GRIDUNIT", "COORDSYS", "PINCH", "GDORIENT", "GRIDFILE", "MINPV", "START")
TABLES = ("FAULTS", "MULTFLT", "NNC", "EDITNNC")  # Their rows go on until an empty one.
EDITS = ("BOX", "EQUALS", "COPY", "ADD", "MULTIPLY", "OPERATE", "MINVALUE", "MAXVALUE", "COPYBOX", "CARFIN")
EDITS_BY_REGION = ("EQUALREG", "COPYREG", "ADDREG", "MULTIREG", "OPERATER")
# Any other keyword may be a property.
RESERVED = (*GEOMETRY, *NO_VALUES, *TABLES, *EDITS, *EDITS_BY_REGION, "ACTNUM", "INCLUDE", "TITLE")
KEYWORD = re.compile(r"\s*(?!nan\b)([a-z][\w+-]{0,63})(?=\s|$)", re.IGNORECASE)


class Keyword(NamedTuple):
    """A keyword's name, the text from there to its slash, and the line on which that starts."""

    name: str
    body: str
    line: int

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


def keywords_of(text: str) -> dict[str, Keyword]:
    """Find the keywords that have something before their slash, by their names in capitals."""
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
        if "INCLUDE" in names:
            warn("It has an INCLUDE, which was not followed. Join the files into one to read them all.")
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


def strip_comments(text: str) -> str:
    """Take out the title, quoted text, comments, and what follows a slash. Lines keep their numbers."""
    if "TITLE" in text:
        text = re.sub(r"(?m)^[ \t]*TITLE[ \t]*\n.*", "\n", text)

    def remainder(match: re.Match[str]) -> str:
        return "''" if match["quoted"] else match["slash"] or ""

    return re.sub(r"--.*|(?P<quoted>'[^'\n]*')|(?P<slash>/).*", remainder, text)


def _leading_names(chunk: str) -> tuple[list[str], int]:
    """The last few of the keywords that a chunk starts with, and where they end. A table's is the last."""
    names: list[str] = []
    end = 0
    while match := KEYWORD.match(chunk, end):
        names = [*names[-20:], match[1].upper()]
        end = match.end()
        if names[-1] in TABLES:  # Its rows may start with words too.
            break
    return names, end


def _refuse_edits(names: list[str]) -> None:
    for name in names:
        if name in EDITS or name in EDITS_BY_REGION:
            raise InputError(
                f"It edits its grid with {name}, which is not carried out here. Export the finished "
                "properties from the program that made it."
            )
