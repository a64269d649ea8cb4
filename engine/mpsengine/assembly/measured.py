"""Finds the grades and other measurements that come with a site's samples."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

from mpsengine.assembly.steps import Traced
from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.data.migration import holds_categories
from mpsengine.data.samples import Samples

MOST_COLUMNS = 60  # Of one table. Each takes about as long to read as the samples did.


def measured_among(columns: Iterable[Callable[[], Traced[Samples]]]) -> list[Traced[Samples]]:
    """Read some columns, and keep those that are no categories."""
    measured = []
    for read in islice(columns, MOST_COLUMNS):
        # Nobody has asked for these yet, so one that cannot be read must not hold up the samples.
        with collected_warnings(), suppress(InputError):
            samples = read()
            if not holds_categories(samples.value):
                measured.append(samples)
    return measured
