"""An ensemble's arrays, held a realization to a *row*: in one byte a node, on disk, or not at all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.runtime.executors import Executor, in_waves
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Progress

NO_CODE = 255  # The number of an uninformed node.
BYTES_A_TASK, TASKS_AT_ONCE = 8_000_000, 32
Index: TypeAlias = tuple[slice, ...]
Shared = TypeVar("Shared")
Result = TypeVar("Result")


@runtime_checkable
class Elsewhere(Protocol):
    """A row that is not in memory."""

    def read(self, index: Index) -> np.ndarray: ...


Row: TypeAlias = np.ndarray | Elsewhere


@dataclass(frozen=True, eq=False)
class Rows:
    """With `codes`, a row of bytes holds each node's place among them."""

    held: Sequence[Row]
    shape: tuple[int, ...]  # of one row
    codes: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.held)

    def __getitem__(self, number: int) -> np.ndarray:
        return self.part(number, ())

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[number] for number in range(len(self)))

    def part(self, number: int, index: Index) -> np.ndarray:
        row = self._stored(number, index)
        if self.codes is None or row.dtype != np.uint8:
            return row
        return frozen(np.append(self.codes, np.nan).take(row, mode="clip"))

    def has(self, number: int, codes: Sequence[float]) -> np.ndarray:
        """Say which nodes have one of these categories. It spares decoding the row."""
        row = self._stored(number, ())
        if self.codes is not None and row.dtype == np.uint8:
            codes = np.flatnonzero(np.isin(self.codes, codes)).tolist()
        found = np.zeros(self.shape, bool)
        for each in codes:
            found |= row == each
        return found

    def only(self, numbers: Sequence[int]) -> "Rows":
        return Rows([self.held[number] for number in numbers], self.shape, self.codes)

    def within(self, index: Index) -> "Rows":
        """A box of each row, in memory."""
        parts = [self._stored(number, index) for number in range(len(self))]
        return Rows(parts, parts[0].shape, self.codes)

    def whole(self) -> np.ndarray:
        first = self[0]
        check_memory(
            len(self) * first.nbytes,
            f"One array of all {len(self):,} realizations",
            "Take them one at a time.",
        )
        array = np.empty((len(self), *self.shape), first.dtype)
        for number in range(len(self)):
            array[number] = self[number] if number else first
        return frozen(array)

    def _stored(self, number: int, index: Index) -> np.ndarray:
        row = self.held[number]
        return row[index] if isinstance(row, np.ndarray) else row.read(index)


class WholeOnDemand:
    """A field that may be given `Rows`, and gives their whole array from the first time that it is read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> np.ndarray:
        if instance is None:
            raise AttributeError(self._name)  # The class has no value of its own.
        own = vars(instance)
        if isinstance(rows := own[self._name], Rows):
            own[self._name] = rows.whole()
        whole: np.ndarray = own[self._name]
        return whole

    def __set__(self, instance: object, value: np.ndarray | Rows) -> None:
        vars(instance)[self._name] = value


def rows_of(holder: object, name: str = "values") -> Rows:
    """Give an ensemble's `values`, `source` or `step`, without making their whole array."""
    held = vars(holder)[name]
    return held if isinstance(held, Rows) else Rows(held, held.shape[1:])


def coded(values: np.ndarray, codes: np.ndarray | None) -> np.ndarray:
    """In one byte a node if each has one of the codes, and else as they are."""
    if codes is None:
        return values
    numbers = np.full(values.shape, NO_CODE, np.uint8)
    if len(codes) <= 8:  # A few comparisons are quicker than a search.
        for number, code in enumerate(codes):
            numbers -= (values == code) * np.uint8(NO_CODE - number)
    else:
        found = codes.searchsorted(values).clip(max=len(codes) - 1)
        np.copyto(numbers, found, "unsafe", codes[found] == values)
    is_whole = np.count_nonzero(numbers == NO_CODE) == np.count_nonzero(np.isnan(values))
    return frozen(numbers) if is_whole else values


def in_batches(
    rows: Rows,
    work: Callable[[Shared, Rows], Result],
    shared: Shared,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[Result]:
    """Give `work(shared, some rows)` for all the rows in order. Only a few are on their way at a time."""
    size = 1 if executor is None else int(np.clip(BYTES_A_TASK // np.prod(rows.shape), 1, 4))
    batches = [rows.only(range(at, min(at + size, len(rows)))) for at in range(0, len(rows), size)]
    if executor is None:
        for done, batch in enumerate(batches, 1):
            yield work(shared, batch)
            if progress:
                progress(done, len(batches))
        return
    yield from in_waves(executor, work, shared, batches, TASKS_AT_ONCE, progress)
