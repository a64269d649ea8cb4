"""One person's project. Pages read it and write it, and never each other."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import mpsengine as mps
from mpsengine.frontend.building import OPENING_EXAMPLE
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.running import check_executor
from mpsengine.typing import Executor
from mpsviz.app.jobs.locks import state_lock
from mpsviz.app.project.data import GivenData, ProjectData, checked_data
from mpsviz.app.project.memo import Derived, Memo
from mpsviz.app.project.results import Results


class Chosen(NamedTuple):
    """The value of a choice, with the key of the data that it was made for."""

    value: Any  # Each choice knows the type of its own.
    about: Hashable = None


class Project:
    """The data, what the user has chosen, and the results.

    Attributes
    ----------
    given, data, problem
        The data as they came, and as they were last sound. `problem` says why those two differ, if they do.
    example
        The name of the example that stands in while the user has brought nothing. A project that is made
        with None has none, and is empty until it gets data.
    built
        The images that were made on Build. They are among the given ones, but do not end the example.
    choices
        Every `Choice` that a workspace of it holds, in the order in which they must be set.
    chosen
        What each `Choice` holds. Read and write it through the choice.
    edited
        The choices that the user has changed since the data last did.
    other_states
        What a workspace held for pages that this app does not have. It is saved again as it came.
    openings
        How many workspaces it has opened. Each brings results of its own, so every page starts again.
    protects_results
        Whether a costly result waits for Run before new data replace it. Not so in a notebook, where
        whoever sets the data is asking for their result.
    """

    def __init__(
        self,
        given: GivenData | None = None,
        example: str | None = OPENING_EXAMPLE,
        executor: Executor | None = None,
    ) -> None:
        check_executor(executor)
        self.lock = state_lock()
        self.executor = executor
        self.example = example or ""
        self.given = given or GivenData()
        self.built: tuple[mps.Grid, ...] = ()
        self.data = ProjectData()
        self.problem: mps.InputError | None = None
        self.choices: Sequence[Any] = ()
        self.chosen: dict[object, Chosen] = {}
        self.edited: set[object] = set()
        self.results = Results()
        self.other_states: dict[str, dict[str, object]] = {}
        self.openings = 0
        self.protects_results = True
        self.saved_as: Hashable = None  # What the last workspace that the user took held.
        self._listeners: list[Callable[[], None]] = []
        self._memo = Memo()
        self._editors = 0
        self._has_changed = False
        self._private_scope = object()
        self._check()
        self._first_data_key = self.data.key

    @property
    def on_example(self) -> bool:
        """Whether the user has brought no data, so that an example stands in."""
        if not self.example:
            return False
        given = self.given
        if given.samples is not None or given.image is not None or given.realizations is not None:
            return False
        return isinstance(given.images, tuple) and all(self.is_built(image) for image in given.images)

    @property
    def has_own_data(self) -> bool:
        """Whether it has data that another visitor of the same server would not start with."""
        if self.on_example:
            return bool(self.given.images) or bool(self.given.inputs) or self.given.geometry is not None
        return self.data.key != self._first_data_key or self.problem is not None

    @property
    def scope(self) -> object:
        """Visitors share results within a scope. Nobody shares what was made from an upload."""
        return self._private_scope if self.has_own_data else None

    def is_built(self, image: object) -> bool:
        return any(is_same(image, built) for built in self.built)

    def take(self, given: GivenData) -> None:
        """Take other data. The settings stay, and so do the results, which may now be stale."""
        with self.editing():
            was_on_example = self.on_example
            self.given = given
            self._check()
            if was_on_example and not self.on_example:
                self.results.forget_examples()
            self._has_changed = True

    def change_data(self, **changes: Any) -> None:
        """Replace some fields of the given data."""
        self.take(replace(self.given, **changes))

    def show_example(self, name: str) -> None:
        with self.editing():
            self.example = name
            if self.on_example:
                self.results.forget_examples()
            self.take(self.given)

    def add_image(self, image: mps.Grid) -> None:
        """Add a built image to the candidates, unless it is there already."""
        with self.editing():
            if not self.is_built(image):
                self.built += (image,)
            if not any(is_same(image, known) for known in self.given.grids):
                self.change_data(images=(*self.given.grids, image))

    def derived(self, derive: Callable[..., Derived], *arguments: object) -> Derived:
        """Call a quick, plain function, unless a recent call had arguments of the same content."""
        with self.lock:
            return self._memo.call(derive, arguments)

    def listen(self, listener: Callable[[], None]) -> None:
        """Have a function called after every change of the data, of a choice, or of what a page shows."""
        self._listeners.append(listener)

    def changed(self, choice: object = None) -> None:
        """Tell the listeners. Name the choice, if the change is the user's."""
        with self.editing():
            self._has_changed = True
            if choice is not None:
                self.edited.add(choice)

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Make several changes as one. The listeners hear of them at the end."""
        with self.lock:
            self._editors += 1
            try:
                yield
            finally:
                try:
                    while self._editors == 1 and self._has_changed:
                        self._has_changed = False
                        for listener in list(self._listeners):
                            listener()
                finally:
                    self._editors -= 1

    def _check(self) -> None:
        try:
            if self.given.problem:
                raise mps.InputError(self.given.problem)
            data = self._example_data() if self.on_example else checked_data(self.given)
        except mps.InputError as error:
            self.problem = error
            return
        self.problem = None
        if self.on_example:
            self.results.example_keys.add(data.key)
        if data.key != self.data.key:  # Otherwise the old objects stay, with all that is laid out for them.
            self.data = data
            self.edited.clear()

    def _example_data(self) -> ProjectData:
        samples, images, geometry = mps.example(self.example)
        example = replace(
            self.given, samples=samples, images=images, geometry=self.given.geometry or geometry
        )
        for image in self.given.grids:
            wider = replace(example, images=(*example.grids, image))
            with suppress(mps.InputError):  # One that was built for another example waits until it fits.
                checked_data(wider)
                example = wider
        return replace(checked_data(example), example=self.example)
