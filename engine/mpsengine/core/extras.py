"""Libraries that are installed only with an extra."""

from importlib import import_module
from types import ModuleType

from mpsengine.core.errors import InputError


def import_extra(library: str, extra: str, purpose: str) -> ModuleType:
    """Import a library, or say how to install it. `purpose` starts that sentence."""
    try:
        return import_module(library)
    except ImportError:
        raise InputError(f'{purpose} needs {library}. Install it with: pip install ".[{extra}]"') from None
