"""How the commands talk: errors without tracebacks, warnings as plain lines, and progress."""

import io
import sys
import warnings
from collections.abc import Callable

import numpy as np

from mpsengine import InputError, InputWarning
from mpsengine.core.errors import message_of
from mpsengine.core.messages import Mention, worded
from mpsengine.runtime.threads import Progress

BAR_WIDTH = 30


def run_command(name: str, command: Callable[[], int], phrase_for: Callable[[Mention], str | None]) -> int:
    """Give the exit status. `phrase_for` says how this command's user sets a parameter of the engine."""

    def say(kind: str, problem: BaseException) -> None:
        print(f"{name}: {kind}: {worded(message_of(problem), phrase_for)}", file=sys.stderr)

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        say("warning", message if isinstance(message, Warning) else Warning(message))

    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = show_warning
        try:
            return command()
        except InputError as error:
            say("error", error)
            return 2
        except BrokenPipeError:
            raise
        except ConnectionError as error:  # With a cluster.
            say("error", error)
            return 1
        except KeyboardInterrupt:
            print(f"\n{name}: interrupted", file=sys.stderr)
            return 130


def json_fields(result: object, names: tuple[str, ...]) -> dict[str, object]:
    """JSON has no NaN, so it becomes null."""
    values = {name: getattr(result, name) for name in names}
    return {
        name: np.where(np.isnan(value), np.array(None), value).tolist()
        if isinstance(value, np.ndarray | float)
        else value
        for name, value in values.items()
    }


def terminal_progress(activity: str = "Scanning") -> Progress | None:
    """A bar that rewrites itself, if someone is watching."""

    def report(done: int, total: int) -> None:
        line = f"{activity} [{'#' * (BAR_WIDTH * done // total):{BAR_WIDTH}}] {done / total:4.0%}"
        print(f"\r{line}" if done < total else f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)

    return report if sys.stderr.isatty() else None
