"""Keep the README true.

readme.py install | test   print that command of the README
readme.py examples         run its examples with the fmtool on PATH, and compare the output
"""

from __future__ import annotations

import difflib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
README = (ROOT / "README.md").read_text("utf-8")


def blocks(language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", README, re.MULTILINE | re.DOTALL)


def comparable(text: str) -> list[str]:
    """Scores may differ in their last digit between versions of numpy."""
    return [re.sub(r"\d\.\d+|\d%", "#", line).rstrip() for line in text.strip().splitlines()]


def run_examples() -> int:
    examples = [part for block in blocks("console") for part in ("\n" + block).split("\n$ ")[1:]]
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "samples", Path(folder, "samples"))
        for example in examples:
            command, _, shown = example.partition("\n")
            done = subprocess.run(
                ["bash", "-c", command],
                cwd=folder,
                env=os.environ | {"COLUMNS": "80", "PYTHONUTF8": "1"},
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
            )
            # An example may end its output early with a line of three dots.
            want, got = comparable(shown), comparable(done.stdout)
            if want[-1:] == ["..."]:
                want, got = want[:-1], got[: len(want) - 1]
            if want != got or done.returncode > 1:
                failed += 1
                print(f"$ {command}", *difflib.unified_diff(want, got, lineterm=""), sep="\n")
    print(f"{len(examples) - failed} of {len(examples)} README examples hold")
    return 1 if failed or not examples else 0


if __name__ == "__main__":
    if sys.argv[1] == "examples":
        sys.exit(run_examples())
    print(blocks("sh")[("install", "test").index(sys.argv[1])])
