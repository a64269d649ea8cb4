"""How the commands talk: errors without tracebacks, warnings as plain lines, and progress."""

import io
import sys
import warnings
from collections.abc import Callable

import numpy as np

import mpsengine as mps
from mpsengine.frontend.wording import Mention, message_of, worded
from mpsengine.typing import Progress

BAR_WIDTH = 30


def run_command(name: str, command: Callable[[], int], phrase_for: Callable[[Mention], str | None]) -> int:
    """Run a command, print its warnings and any error, and give the exit status.

    `phrase_for` says how this command's user sets a parameter of the engine.
    """

    def say(kind: str, problem: BaseException) -> None:
        print(f"{name}: {kind}: {worded(message_of(problem), phrase_for)}", file=sys.stderr)

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        say("warning", message if isinstance(message, Warning) else Warning(message))

    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", mps.InputWarning)
        warnings.showwarning = show_warning
        try:
            return command()
        except mps.InputError as error:
            say("error", error)
            return 2
        except BrokenPipeError:  # It is a ConnectionError too, but no fault of a cluster.
            raise
        except ConnectionError as error:  # With a cluster.
            say("error", error)
            return 1
        except KeyboardInterrupt:
            print(f"\n{name}: interrupted", file=sys.stderr)
            return 130


def json_fields(result: object, names: tuple[str, ...]) -> dict[str, object]:
    """Give some attributes of a result as plain values. JSON has no NaN, so that becomes null."""
    fields = {}
    for name in names:
        value = getattr(result, name)
        if isinstance(value, np.ndarray | float):
            value = np.where(np.isnan(value), np.array(None), value).tolist()
        fields[name] = value
    return fields


def terminal_progress(activity: str = "Scanning") -> Progress | None:
    """Show progress as a bar that rewrites itself, if someone is watching."""

    def report(done: int, total: int) -> None:
        bar = "#" * (BAR_WIDTH * done // total)
        line = f"{activity} [{bar:{BAR_WIDTH}}] {done / total:4.0%}"
        if done >= total:
            line = " " * len(line) + "\r"  # A finished bar is wiped out.
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    return report if sys.stderr.isatty() else None
