"""The parser of every command. It imports nothing of the engine, so that `mpsviz --help` need not wait."""

import argparse
import sys
from collections.abc import Callable, Iterable
from typing import Any


class Parser(argparse.ArgumentParser):
    """A parser whose flags may depend on the words that it is given, as a simulator's do on `--method`."""

    add_flags_for: Callable[[list[str]], None] | None = None

    # argparse gives back a namespace of whatever class it was handed.
    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        words = list(sys.argv[1:] if args is None else args)
        if self.add_flags_for:
            self.add_flags_for(words)
        return super().parse_known_args(words, namespace)
