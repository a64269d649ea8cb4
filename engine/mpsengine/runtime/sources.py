"""Checksums of the engine's source, which tell a stale kernel or a worker with other code.

They are taken on import, since an upgrade may replace the files while a process still runs the old code.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

IMPORT = re.compile(rb"^from (mpsengine[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def _read(package: Path) -> tuple[dict[str, bytes], dict[str, set[str]]]:
    """Give each module's checksum, and the names that it imports from the engine."""
    checksums, imports = dict[str, bytes](), dict[str, set[str]]()
    for path in package.rglob("*.py"):
        name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        if name.replace(".", "_").isidentifier():  # Editors leave copies and locks under other names.
            text = path.read_bytes().replace(b"\r\n", b"\n")
            checksums[name], imports[name] = hashlib.sha256(text).digest(), set()
            for origin, members in IMPORT.findall(text):
                inner = (origin + b"." + each for each in re.findall(rb"\w+", members))
                imports[name] |= {each.decode() for each in (origin, *inner)}
    return checksums, imports


_checksums, _imports = _read(Path(__file__).parents[1])


def _joined(modules: Iterable[str]) -> str:
    return hashlib.sha256(b"".join(_checksums[name] for name in sorted(modules))).hexdigest()[:12]


def engine_checksum() -> str:
    return _joined(_checksums)


@cache
def module_checksum(module: str) -> str:
    """Cover a module and all that it imports, however indirectly, and so every helper of its kernels."""
    found, waiting = set[str](), {module} & _checksums.keys()
    while waiting:
        found |= waiting
        waiting = {name for each in waiting for name in _imports[each] if name in _checksums} - found
    return _joined(found)
