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
MOST_COMPARED_CODES = 8  # Up to here, a comparison with each code is quicker than a search.
# Work on an executor. Larger batches mean fewer messages, and more of them keep more workers busy, but both
# hold more rows in memory.
BYTES_A_BATCH = 8_000_000
MOST_ROWS_A_BATCH = 4
BATCHES_AT_ONCE = 32

Index: TypeAlias = tuple[slice, ...]  # A box within a row. The empty tuple is all of it.
Shared = TypeVar("Shared")
Result = TypeVar("Result")


@runtime_checkable
class RowElsewhere(Protocol):
    """A row that is not in memory."""

    def read(self, index: Index) -> np.ndarray: ...


Row: TypeAlias = np.ndarray | RowElsewhere


@dataclass(frozen=True, eq=False)
class Rows:
    """One array for each realization, all of one shape. `rows[i]` gives that of realization i.

    With `codes`, a row of bytes holds each node's place among them, and is decoded when it is read.
    """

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
        """Read a box of one row, and decode it."""
        row = self._stored(number, index)
        if self.codes is None or row.dtype != np.uint8:
            return row
        return frozen(np.append(self.codes, np.nan).take(row, mode="clip"))  # NO_CODE is clipped to the NaN.

    def has(self, number: int, codes: Sequence[float]) -> np.ndarray:
        """Say which nodes have one of these categories. It spares decoding the row."""
        row = self._stored(number, ())
        if self.codes is not None and row.dtype == np.uint8:
            codes = np.flatnonzero(np.isin(self.codes, codes)).tolist()
        has_category = np.zeros(self.shape, bool)
        for code in codes:
            has_category |= row == code
        return has_category

    def only(self, numbers: Sequence[int]) -> "Rows":
        """Keep some of the rows, without reading them."""
        return Rows([self.held[number] for number in numbers], self.shape, self.codes)

    def within(self, index: Index) -> "Rows":
        """Fetch a box of each row into memory, without decoding it."""
        boxes = [self._stored(number, index) for number in range(len(self))]
        return Rows(boxes, boxes[0].shape, self.codes)

    def flat_within(self, index: Index) -> "Rows":
        """Fetch the same boxes as `within`, each made flat."""
        boxes = [self._stored(number, index).ravel() for number in range(len(self))]
        return Rows(boxes, boxes[0].shape, self.codes)

    def whole(self) -> np.ndarray:
        """Decode all the rows into one array, if memory allows."""
        first = self[0]
        check_memory(
            len(self) * first.nbytes,
            f"One array of all {len(self):,} realizations",
            "Take them one at a time.",
        )
        array = np.empty((len(self), *self.shape), first.dtype)
        array[0] = first
        for number in range(1, len(self)):
            array[number] = self[number]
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
        fields = vars(instance)
        held = fields[self._name]
        if isinstance(held, Rows):
            fields[self._name] = held.whole()
        whole: np.ndarray = fields[self._name]
        return whole

    def __set__(self, instance: object, value: np.ndarray | Rows) -> None:
        vars(instance)[self._name] = value


def rows_of(ensemble: object, name: str = "values") -> Rows:
    """Give an ensemble's `values`, `source` or `step`, without making their whole array."""
    held = vars(ensemble)[name]
    return held if isinstance(held, Rows) else Rows(held, held.shape[1:])


def as_code_bytes(values: np.ndarray, codes: np.ndarray | None) -> np.ndarray:
    """Replace each value by its place among the codes, in one byte, unless some value is no code."""
    if codes is None:
        return values
    numbers = np.full(values.shape, NO_CODE, np.uint8)
    if len(codes) <= MOST_COMPARED_CODES:
        for number, code in enumerate(codes):
            numbers -= (values == code) * np.uint8(NO_CODE - number)  # Those that match become `number`.
    else:
        positions = codes.searchsorted(values).clip(max=len(codes) - 1)
        np.copyto(numbers, positions, casting="unsafe", where=codes[positions] == values)
    are_all_coded = np.count_nonzero(numbers == NO_CODE) == np.count_nonzero(np.isnan(values))
    return frozen(numbers) if are_all_coded else values


def in_batches(
    rows: Rows,
    work: Callable[[Shared, Rows], Result],
    shared: Shared,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[Result]:
    """Give `work(shared, some rows)` for all the rows in order. Only a few are on their way at a time."""
    if executor is None:
        for number in range(len(rows)):
            yield work(shared, rows.only([number]))
            if progress:
                progress(number + 1, len(rows))
        return
    size = int(np.clip(BYTES_A_BATCH // np.prod(rows.shape), 1, MOST_ROWS_A_BATCH))
    numbers = range(len(rows))
    batches = [rows.only(numbers[start : start + size]) for start in range(0, len(rows), size)]
    yield from in_waves(executor, work, shared, batches, BATCHES_AT_ONCE, progress)
