"""The command line: one module a subcommand. Only this package prints."""

from __future__ import annotations

import os
import signal
import sys
from typing import NoReturn

from fmtool.cli import console, process

_FAILED = 2


def main() -> NoReturn:
    process.tune()
    console.outlive_reader()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    try:
        code = run(sys.argv[1:])
    except _Signalled as stop:
        # Dying of the signal tells a shell to stop its loop too.
        signal.signal(stop.number, signal.SIG_DFL)
        os.kill(os.getpid(), stop.number)
        code = 128 + stop.number
    # All output is flushed. Workers may be blocked on a pipe, and teardown is slow.
    os._exit(code)


def run(args: list[str]) -> int:
    """Run one command line and give its exit code. No traceback gets out."""
    import warnings

    import click

    from fmtool.cli.group import cli
    from fmtool.support.errors import FmtoolError

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            code = cli.run(args)
        sys.stdout.flush()
    except click.UsageError as error:
        hint = f"\n  See '{error.ctx.command_path} --help'." if error.ctx else ""
        console.error(error.format_message() + hint)
    except FmtoolError as error:
        console.error(str(error))
    except MemoryError:
        console.error("out of memory; check the size, or raise the limit (ulimit -v)")
    except OSError as error:
        console.error(f"cannot use {error.filename or 'stdout'}: {error.strerror or error}")
    except Exception as error:
        if os.environ.get("FMTOOL_TRACEBACK"):
            raise
        console.error(
            f"unexpected {type(error).__name__}: {error}\n  This may be a bug in fmtool; "
            "FMTOOL_TRACEBACK=1 shows where."
        )
    else:
        return code
    return _FAILED


class _Signalled(BaseException):
    """Unwinds the stack, so that unfinished files are removed."""

    def __init__(self, number: int) -> None:
        self.number = number


def _unwind(number: int, _frame: object) -> NoReturn:
    raise _Signalled(number)
