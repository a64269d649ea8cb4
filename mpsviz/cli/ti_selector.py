"""The ti-selector command."""

from collections.abc import Sequence

from mpsviz.cli.programs import run_program


def main(argv: Sequence[str] | None = None) -> int:
    return run_program("ti-selector", argv)
