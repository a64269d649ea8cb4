"""The names of category codes, as {code: name}. Their class says how far the codes can be trusted."""

from collections.abc import Mapping

from mpsengine.core.errors import InputError


class AlphabeticLabels(dict[float, str]):
    """Names from a column of words. They were numbered by the alphabet, so their codes mean nothing."""


class AssignedLabels(dict[float, str]):
    """Names whose codes the user or a generator chose. The codes hold where other data use other names."""


class StatedLabels(AssignedLabels):
    """Names that the user has each given a code. It holds even where an image has another for the name."""


def checked_labels(labels: Mapping[float, str] | None) -> dict[float, str]:
    """Copy labels with floats as codes and text as names, keeping their class."""
    if labels is None:
        return {}
    kind = type(labels) if isinstance(labels, AlphabeticLabels | AssignedLabels) else dict
    try:
        return kind({float(code): str(label) for code, label in labels.items()})
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"labels is {labels!r}. Give numeric codes with names: {{0: 'shale'}}.") from None
