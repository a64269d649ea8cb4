"""Stages of work, and the results that a project keeps of them."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, NamedTuple, ParamSpec, Protocol, TypeVar

from mpsengine.frontend.provenance import content_key
from mpsengine.typing import Executor, Progress
from mpsviz.app.jobs.background import Job

Inputs = ParamSpec("Inputs")
Result = TypeVar("Result")


class Reporter(Protocol):
    """Where work says how far it is. Call it on the page's own thread, through `Job.show`."""

    def working(self, message: str, done: float = 0) -> None: ...
    def idle(self, message: str = "", can_run: bool = False) -> None: ...
    def preparing(self) -> None: ...


class Pace(NamedTuple):
    """All that a stage has beside its arguments. None of it may change the result."""

    progress: Progress  # Call it often: it reports, gives way to other visitors, and ends a replaced job.
    executor: Executor | None
    job: Job
    reporter: Reporter
    is_confirmed: bool  # whether the user has pressed Run
    publish: Callable[[Any], None]  # hands the page a part of the result


@dataclass(frozen=True, eq=False)
class Stage(Generic[Inputs, Result]):
    """A plain function, whose result is kept and shared under the content of its arguments.

    It sees no project and no page, so it can have no input that its key lacks. Nobody may change a result.
    `kept` is the number of its latest results that a project holds.
    """

    compute: Callable[Concatenate[Pace, Inputs], Result]
    kept: int = 1


class Kept(NamedTuple, Generic[Result]):
    """A stage's result, with what it was made from."""

    value: Result
    arguments: tuple[Any, ...]
    key: Hashable  # of the arguments; None if those are not known
    data_key: Hashable  # of the project's data at the time
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()  # that the data came from


class Shown(NamedTuple):
    """What a page last drew its main result from."""

    request: Any
    key: Hashable  # of the request; None if the result was stale even then
    data_key: Hashable
    values: Mapping[Any, object]  # of the page's choices
    files: tuple[str, ...]


class AskedForRun(NamedTuple):
    """Why a stage has waited for Run."""

    key: Hashable  # of its arguments
    words: str


class Pin(NamedTuple):
    """A result that the user keeps in view, to compare later ones with."""

    content: Any
    shown: Shown


class Results:
    """Everything that has been computed for a project. It outlasts the pages, and so a reload."""

    def __init__(self) -> None:
        self._kept: dict[object, list[Kept[Any]]] = {}
        self.shown: dict[str, Shown] = {}  # by the page's title
        self.pins: dict[str, Pin] = {}
        self.questions: dict[object, AskedForRun] = {}  # by stage
        self.example_keys: set[Hashable] = set()  # those of the data that were an example's

    def latest(self, stage: Stage[..., Result]) -> Kept[Result] | None:
        """Give a stage's newest result, stale or not."""
        kept = self._kept.get(stage)
        return kept[-1] if kept else None

    def under(self, stage: Stage[..., Result], key: Hashable) -> Kept[Result] | None:
        return next((kept for kept in self._kept.get(stage, ()) if kept.key == key), None)

    def value(
        self, stage: Stage[Inputs, Result], *arguments: Inputs.args, **_: Inputs.kwargs
    ) -> Result | None:
        """Give a stage's result for these very arguments, if it is kept."""
        kept = self.under(stage, content_key(arguments))
        return None if kept is None else kept.value

    def keep(self, stage: Stage[..., Result], kept: Kept[Result]) -> None:
        others = [earlier for earlier in self._kept.get(stage, ()) if earlier.key != kept.key]
        self._kept[stage] = [*others, kept][-stage.kept :]
        self.questions.pop(stage, None)

    def forget(self, stage: Stage[..., Any]) -> None:
        self._kept.pop(stage, None)

    def forget_examples(self) -> None:
        """Drop what was made from an example, which has no place among other data. The user's own stays."""
        examples = self.example_keys
        self._kept = {
            stage: [kept for kept in of_stage if kept.data_key not in examples]
            for stage, of_stage in self._kept.items()
        }
        self.shown = {title: shown for title, shown in self.shown.items() if shown.data_key not in examples}
        self.pins = {title: pin for title, pin in self.pins.items() if pin.shown.data_key not in examples}

    def clear(self) -> None:
        self._kept = {}
        self.shown = {}
        self.pins = {}
        self.questions = {}

    def copy(self) -> "Results":
        results = Results()
        results._kept = dict(self._kept)
        results.shown = dict(self.shown)
        results.pins = dict(self.pins)
        results.questions = dict(self.questions)
        results.example_keys = set(self.example_keys)
        return results

    def held(self) -> list[object]:
        """List what takes up memory."""
        values = [kept.value for of_stage in list(self._kept.values()) for kept in of_stage]
        return [*values, *(pin.content for pin in list(self.pins.values()))]
