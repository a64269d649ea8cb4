"""Where data came from, for scripts; and what they hold, for caches."""

from mpsengine.core.provenance import Origin, files_behind, inputs_to_name
from mpsengine.data.content import Keyed, content_key, is_same

__all__ = ["Keyed", "Origin", "content_key", "files_behind", "inputs_to_name", "is_same"]
