"""Checks the files that a command is to write."""

from collections.abc import Callable, Iterable
from pathlib import Path

import mpsengine as mps
from mpsengine.frontend.reading import check_grid_path, files_beside


def check_outputs(
    inputs: Iterable[str | None],
    outputs: Iterable[str | None],
    check: Callable[[str], None] = check_grid_path,
) -> None:
    """Refuse an output that fails `check`, or that would spoil an input or another output.

    Call it before the run, so that no long one is lost to a slip in a name.
    """
    taken = [Path(path).resolve() for path in inputs if path]
    input_of_sidecar = {sidecar.resolve(): path for path in taken for sidecar in files_beside(path)}
    for path in outputs:
        if path is None:
            continue
        check(path)
        target = Path(path).resolve()
        if any(_is_same_file(target, other) for other in taken):
            raise mps.InputError(f"{path} is named twice, and would be overwritten. Choose another output.")
        if target in input_of_sidecar:
            raise mps.InputError(
                f"{path} belongs to the input {input_of_sidecar[target].name}. Choose another output."
            )
        for folder in target.parents:
            if folder in taken:
                raise mps.InputError(f"{path} lies in the input {folder.name}. Choose another folder.")
        taken.append(target)


def _is_same_file(first: Path, second: Path) -> bool:
    """Whether two paths are one file, also through a hard link or in another case."""
    return first == second or (first.exists() and second.exists() and first.samefile(second))
