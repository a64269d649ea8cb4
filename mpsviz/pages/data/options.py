"""The boxes and menus that correct a file on the Data page, and their names in the engine's messages."""

from collections.abc import Callable, Sequence
from functools import partial

from mpsengine.frontend.reading import ALL_VARIABLES, OPTIONS, Entry, Role, option_advised
from mpsengine.frontend.wording import Mention, worded
from mpsviz.compat.material import pmui
from mpsviz.plots.style import short
from mpsviz.widgets.details import folded
from mpsviz.widgets.listening import Listening
from mpsviz.widgets.panes import column, menu, text_box
from mpsviz.widgets.parameters import QuietMenu

EDITS = ("crop", "stride", "axes", "turn", "resample", "cuts", "names", "wells")
COLUMN_MENUS = ("variable", "x", "y", "z", "within")
BOXES = {name: option for name, option in OPTIONS.items() if option.uses}
MOST_COLUMNS = 200
MARGIN = (6, 10)


def page_words(message: str) -> str:
    """Name this page's boxes where the engine names its parameters."""
    return worded(message, _phrase_for, "use")


def _phrase_for(mention: Mention) -> str | None:
    name, text = option_advised(mention)
    if name == "role":
        return f"{mention.python}, under “Use as”"
    if name == "geometry":
        return "“Grid and declustering”"
    if name not in BOXES:
        return None
    option = OPTIONS[name]
    if text is None:
        return f"“{option.label}”"
    titles = {text: title for title, text in (option.choices or {}).items()}
    return f"{titles.get(text, text)} under “{option.label}”"


class OptionWidgets:
    """The menu of roles, and a box or a menu for each option. `on_change` gets its name and the new text."""

    def __init__(self, on_change: Callable[[str, str], None]) -> None:
        self._listening = Listening()
        role_menu = menu("Use as", [str(Role.IMAGE)], margin=MARGIN)
        # These go by their titles. A browser keeps an old title if the value behind it stays the same.
        self._menus = {"role": QuietMenu(role_menu, partial(on_change, "role"))}
        self.widgets: dict[str, pmui.Select | pmui.TextInput] = {"role": role_menu}
        for name, option in BOXES.items():
            if option.choices is None:
                self.widgets[name] = text_box(option.label, option.hint, margin=MARGIN)
                self._listening.watch(self.widgets[name], partial(on_change, name))
            else:
                self.widgets[name] = option_menu = menu(option.label, [option.unstated], margin=MARGIN)
                self._menus[name] = QuietMenu(option_menu, partial(on_change, name))
        self.boxes = {name: column(widget) for name, widget in self.widgets.items()}
        edits = folded("Crop, turn and classify", *(self.boxes[name] for name in EDITS))
        self.view = column(*(box for name, box in self.boxes.items() if name not in EDITS), edits)

    def show(self, entry: Entry, variables: Sequence[str]) -> None:
        uses = entry.uses(variables)
        names = dict.fromkeys((entry.columns if "points" in uses else variables)[:MOST_COLUMNS])
        columns = {f"{number}. {short(name)}": name for number, name in enumerate(names, 1) if name}
        self._menus["role"].show({role: role for role in entry.possible_roles}, str(entry.role))
        for name, option in BOXES.items():
            self.boxes[name].visible = not uses.isdisjoint(option.uses.split())
            text = entry.options.get(name, "")
            if option.choices is None:
                with self._listening.paused():
                    self.widgets[name].value = text
                continue
            choices = {option.unstated: ""}
            if name == "variable" and "several" in uses:
                choices["All"] = ALL_VARIABLES
            choices |= option.choices
            if name in COLUMN_MENUS:
                choices |= columns
            self._menus[name].show(choices, text)
