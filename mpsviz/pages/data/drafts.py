"""The Data page's entries as plain values that a workspace can hold, with the files as they came."""

from dataclasses import fields

import numpy as np

from mpsengine.frontend.reading import Entry, Source
from mpsviz.app.project.choices import State


def draft_of(entry: Entry) -> State:
    draft = {part.name: getattr(entry, part.name) for part in fields(entry)}
    if isinstance(source := entry.content, Source):
        draft["content"] = {
            "name": source.name,
            "data": _as_arrays(source.data),
            "encoding": source.encoding,
            "beside": {use: _as_arrays(data) for use, data in source.beside.items()},
            "is_hidden": source.is_hidden,
        }
    return draft


def entry_of(draft: State) -> Entry:
    content = draft["content"]
    if isinstance(content, dict):
        content = Source(
            name=content["name"],
            data=_as_bytes(content["data"]),
            encoding=content["encoding"],
            beside={use: _as_bytes(arrays) for use, arrays in content["beside"].items()},
            is_hidden=content["is_hidden"],
        )
    return Entry(**draft | {"content": content})


def _as_arrays(data: bytes) -> list[np.ndarray]:
    """View bytes as eight to a number, and the rest. A workspace limits how many numbers it holds."""
    count = len(data) // 8
    return [np.frombuffer(data, "<i8", count), np.frombuffer(data, np.int8, offset=8 * count)]


def _as_bytes(arrays: list[np.ndarray]) -> bytes:
    """Give the very bytes that the arrays are views of, unless those have been through a file."""
    if isinstance(viewed := arrays[0].base, bytes):
        return viewed
    return b"".join(array.tobytes() for array in arrays)
