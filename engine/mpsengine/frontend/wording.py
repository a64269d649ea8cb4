"""Errors, warnings and messages, and the turns of phrase and colours of its displays."""

from mpsengine.core.display.colors import category_colors, distinct_colors
from mpsengine.core.display.progress import in_notebook, progress_bar
from mpsengine.core.display.results import columns_in, notes_on
from mpsengine.core.errors import collected_warnings, message_of, warn
from mpsengine.core.messages import Mention, worded
from mpsengine.core.wording import amount, counted, duration, listed, value_text

__all__ = [
    "Mention",
    "amount",
    "category_colors",
    "collected_warnings",
    "columns_in",
    "counted",
    "distinct_colors",
    "duration",
    "in_notebook",
    "listed",
    "message_of",
    "notes_on",
    "progress_bar",
    "value_text",
    "warn",
    "worded",
]
