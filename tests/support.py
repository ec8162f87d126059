"""What many tests need: running fmtool, the recorded captures, and photographs."""

import atexit
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fmtool import cli

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
FMTOOL = [sys.executable, "-m", "fmtool"]
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "80"}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process compiles the package again


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*args):
    """Run a command line in this process. Binary output to stdout needs `spawn`."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = cli.run([str(arg) for arg in args])
    assert "unexpected" not in err.getvalue(), err.getvalue()
    return Result(code, out.getvalue(), err.getvalue())


def spawn(*args, **options):
    """Run a command line as a process of its own, and wait for it."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "env": ENVIRONMENT} | options
    if "stdin" not in options:
        options.setdefault("input", b"")
    done = subprocess.run([*FMTOOL, *map(os.fsencode, map(str, args))], timeout=120, **options)
    assert b"Traceback" not in (done.stderr or b"") and b"unexpected" not in (done.stderr or b"")
    return done


@cache
def recorded(name):
    """The folder inside tests/data/<name>.tar.xz."""
    folder = Path(tempfile.mkdtemp(prefix="fmtool-tests-"))
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(DATA / f"{name}.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder / name


def vivid():
    """Captures from Linux's vivid driver, each with what `v4l2-ctl -V` printed."""
    return recorded("vivid")


def photo(width, height, name="coffee.png"):
    image = Image.open(DATA / "photos" / name).convert("RGB")
    return np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))


def pixels(path, mode="RGB"):
    return np.asarray(Image.open(path).convert(mode)).astype(int)


def psnr(a, b):
    error = np.mean((np.asarray(a, float) - b) ** 2)
    return 10 * np.log10(255**2 / max(error, 1e-9))


def noise(count, seed=0):
    return np.random.default_rng(seed).bytes(count)
