"""Do what a page of the manual says, in the current folder: python follow.py PAGE

It needs only mpsviz, so it can try an installation that lies outside the checkout.
"""

import ast
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# A block of code, and the name of any picture straight after it.
STEP = re.compile(r"```(python|sh)\n(.*?)```\s*(?:!\[[^]]*]\([./]*pictures/([\w-]+)\.png\))?", re.DOTALL)


def last_value(code: str, names: dict[str, object]) -> object:
    """Run it as a notebook runs a cell."""
    lines = ast.parse(code).body
    last = lines.pop() if isinstance(lines[-1], ast.Expr) else None
    exec(compile(ast.Module(lines, []), "<manual>", "exec"), names)
    return last and eval(compile(ast.Expression(last.value), "<manual>", "eval"), names)


def follow(page: Path) -> Iterator[tuple[str, object]]:
    """Yield each picture's name with what it shows: a plot, or the words of a command that serves the app."""
    names: dict[str, object] = {}
    for language, code, picture in STEP.findall(page.read_text(encoding="utf-8")):
        shown = last_value(code, names) if language == "python" else None
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            if (words := shlex.split(line, comments=True))[:2] == ["mpsviz", "serve"]:
                shown = words
            elif words[:1] == ["mpsviz"]:
                subprocess.run([sys.executable, "-m", *words], check=True)
        if picture:
            yield picture, shown


if __name__ == "__main__":
    print("Its pictures are", *dict(follow(Path(sys.argv[1]))))
