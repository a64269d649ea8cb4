"""The names of category codes, as {code: name}. Their class says how far the codes can be trusted."""

from collections.abc import Mapping

from mpsengine.core.errors import InputError


class AlphabeticLabels(dict[float, str]):
    """Names from a column of words. They were numbered by the alphabet, so their codes mean nothing."""


class AssignedLabels(dict[float, str]):
    """These codes were chosen, by the user or a generator. They hold where others use other names."""


class StatedLabels(AssignedLabels):
    """The user has given each name its code. That holds even where an image has another code for the name."""


def checked_labels(labels: Mapping[float, str] | None) -> dict[float, str]:
    kind = type(labels) if isinstance(labels, AlphabeticLabels | AssignedLabels) else dict
    try:
        return {} if labels is None else kind({float(code): str(label) for code, label in labels.items()})
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"labels is {labels!r}. Give numeric codes with names: {{0: 'shale'}}.") from None
