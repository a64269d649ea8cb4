"""The Data page's list as plain values that a workspace can hold. It has the files as they were dropped."""

from dataclasses import fields

import numpy as np

from mpsengine.core.parameters import Value
from mpsengine.files.sources import Source
from mpsviz.app.state import State
from mpsviz.pages.data.files import Entry


def draft_of(entry: Entry) -> State:
    draft = {each.name: getattr(entry, each.name) for each in fields(entry)}
    if isinstance(source := entry.content, Source):
        beside = {use: _as_array(data) for use, data in source.beside.items()}
        draft["content"] = {"name": source.name, "data": _as_array(source.data), "encoding": source.encoding}
        draft["content"] |= {"beside": beside, "is_hidden": source.is_hidden}
    return draft


def entry_of(draft: State) -> Entry:
    content: Value = draft["content"]
    if isinstance(content, dict):
        beside = {use: _as_bytes(data) for use, data in content["beside"].items()}
        content = Source(
            content["name"], _as_bytes(content["data"]), content["encoding"], beside, content["is_hidden"]
        )
    return Entry(**draft | {"content": content})


def _as_array(data: bytes) -> list[np.ndarray]:
    """Eight bytes to a number, since a workspace limits how many it holds. Nothing is copied."""
    whole = len(data) // 8
    return [np.frombuffer(data, "<i8", whole), np.frombuffer(data, np.int8, offset=8 * whole)]


def _as_bytes(parts: list[np.ndarray]) -> bytes:
    return parts[0].base if isinstance(parts[0].base, bytes) else b"".join(each.tobytes() for each in parts)
