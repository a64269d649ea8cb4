"""Checksums of the engine's source, which tell a stale kernel or a worker with other code.

They are taken on import, since an upgrade may replace the files while a process still runs the old code.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

IMPORT = re.compile(rb"^from (mpsengine[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def _read_package(package: Path) -> tuple[dict[str, bytes], dict[str, set[str]]]:
    """Give each module's checksum, and the names that it imports from the engine."""
    checksums: dict[str, bytes] = {}
    imports: dict[str, set[str]] = {}
    for path in package.rglob("*.py"):
        module = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        if module.replace(".", "_").isidentifier():  # Editors leave copies and locks under other names.
            source = path.read_bytes().replace(b"\r\n", b"\n")
            checksums[module] = hashlib.sha256(source).digest()
            imports[module] = _imported_names(source)
    return checksums, imports


def _imported_names(source: bytes) -> set[str]:
    """Give both `a` and `a.b` for each `from a import b`, since either may be a module."""
    names = set()
    for parent, members in IMPORT.findall(source):
        names.add(parent.decode())
        for member in re.findall(rb"\w+", members):
            names.add(f"{parent.decode()}.{member.decode()}")
    return names


_checksums, _imports = _read_package(Path(__file__).parents[1])


def _joint_checksum(modules: Iterable[str]) -> str:
    return hashlib.sha256(b"".join(_checksums[module] for module in sorted(modules))).hexdigest()[:12]


def engine_checksum() -> str:
    return _joint_checksum(_checksums)


@cache
def module_checksum(module: str) -> str:
    """Give a checksum of a module and all that it imports, however indirectly.

    So it covers every helper of the module's kernels.
    """
    covered: set[str] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in _checksums and name not in covered:
            covered.add(name)
            waiting.extend(_imports[name])
    return _joint_checksum(covered)
