"""A page's link: every choice that its results rest on, and the way back from those."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import mpsengine as mps
from mpsviz.app.model.leader import LEADER
from mpsviz.app.page.page import Page
from mpsviz.app.project.choices import Choice, link_text
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project

LONGEST_VALUE = 2000


def link_of(project: Project, kind: type[Page], stated: Collection[Choice[Any]] = ()) -> dict[str, str]:
    """Give the entries of a link to a page.

    The `stated` choices are not defaults on this server, so a link spells them out even where they are.
    """
    entries = {}
    for choice in kind.linked_choices():
        for name, value in choice.linked(project, in_full=choice in stated).items():
            full_key = _full_key(choice, name)
            entries[name if _resolved(kind, name) == full_key else full_key] = link_text(value)
    return entries


def follow_link(
    project: Project, kind: type[Page], entries: Mapping[str, str], has_its_data: bool = True
) -> dict[str, str]:
    """Set what a link says. Give the reason for each entry that was refused; the rest still hold.

    Without the data that the link was made with, the choices that are about those are left out.
    """
    choices = kind.linked_choices()
    refused: dict[str, str] = {}
    waiting = {_resolved(kind, key): key for key in entries}
    claimed = {_full_key(choice, choice.link) for choice in choices if choice.link}

    def attempt(full_key: str, follow: Callable[[str], None]) -> None:
        key = waiting.pop(full_key)
        try:
            if len(entries[key]) > LONGEST_VALUE:
                raise mps.InputError("It is too long.")
            follow(entries[key])
        except mps.InputError as error:
            refused[key] = str(error)
        except (ValueError, TypeError, AttributeError, OverflowError, KeyError):
            refused[key] = "It has the wrong form."

    with project.editing():
        for choice in choices:
            full_key = _full_key(choice, choice.link)
            if choice.link and full_key in waiting:
                if has_its_data or not choice.is_about_data:
                    attempt(full_key, partial(choice.follow, project))
                else:
                    del waiting[full_key]
            if isinstance(choice, MethodChoice):  # It takes every key of its page that no other choice has.
                for full_key in [key for key in waiting if key not in claimed]:
                    home, _, name = full_key.partition(".")
                    if home == choice.home.lower():
                        attempt(full_key, partial(choice.follow_setting, project, name))
    return refused | dict.fromkeys(waiting.values(), "There is no such setting.")


def _full_key(choice: Choice[Any], name: str) -> str:
    return f"{choice.home.lower()}.{name}"


def _resolved(kind: type[Page], key: str) -> str:
    """Give the full key that an entry stands for on some page."""
    if "." in key:
        return key
    home = LEADER.home if key == LEADER.link else kind.home_of_key(key)
    return f"{home.lower()}.{key}"
