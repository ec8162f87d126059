"""Working through the frames of a dump, and saying what was wrong with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import click

from fmtool.cli import console
from fmtool.codecs.protocol import Packet
from fmtool.frame import Frame
from fmtool.reading.reader import Dump
from fmtool.support import parallel
from fmtool.support.errors import InputError
from fmtool.support.selection import Selection

Item = TypeVar("Item")
Result = TypeVar("Result")
Work = Callable[[Packet], tuple[Frame, Result]]  # gives the frame that it read, and its result

_MOST_REMARKS = 20


@dataclass(eq=False, repr=False)
class _Outcome(Generic[Result]):
    """What is kept of a frame while it waits its turn; its samples are let go."""

    result: Result
    notes: tuple[str, ...]
    damage: tuple[str, ...]


class FrameRun:
    """One pass over a dump. Each distinct remark is printed once."""

    def __init__(self, dump: Dump) -> None:
        self.dump = dump
        self.done = 0
        self._damaged = False
        self._said: set[str] = set()

    def results(
        self, wanted: Selection, work: Work[Result], most: int | None = None
    ) -> Iterator[tuple[int, Result]]:
        """Up to `most` results. A frame that cannot be read is skipped if others can be."""
        self._say_warnings()
        packets = self.dump.packets(wanted)
        failure = None
        total = sum(1 for _ in wanted.below(self.dump.seen)) if self.dump.complete else None
        with console.progress(total) as advance:
            for index, outcome in self._attempts(partial(_attempt, work), packets):
                self._say_warnings()
                advance()
                if isinstance(outcome, InputError):
                    failure = outcome
                    self._say_damage(index, [] if wanted.is_single else [f"skipped: {outcome}"])
                    continue
                for note in outcome.notes:
                    self.say(console.note, note)
                self._say_damage(index, outcome.damage)
                self.done += 1
                yield index, outcome.result
                if self.done == most:
                    return
        if failure and not self.done:
            raise failure

    def finish(self) -> None:
        """Say what is left to say, and exit 1 if damage was salvaged."""
        self._say_warnings()
        if self.dump.source.damage:
            console.damage(self.dump.source.damage)
        if self._damaged or self.dump.source.damage:
            click.get_current_context().exit(1)

    def say(self, how: Callable[[str], None], message: str) -> None:
        if message in self._said or len(self._said) > _MOST_REMARKS:
            return
        self._said.add(message)
        how(message)
        if len(self._said) > _MOST_REMARKS:
            console.note("further remarks are left out; 'fmtool check' lists them all")

    def _attempts(
        self, attempt: Callable[[Item], Result], items: Iterator[Item]
    ) -> Iterator[Result]:
        """One at a time until a frame has worked, and then on threads.

        That frame may settle things for the rest. It may also be the only one, and then its
        bands share the cores.
        """
        for item in items:
            yield attempt(item)
            if self.done:
                break
        yield from parallel.ordered_map(attempt, items)

    def _say_damage(self, index: int, problems: Iterable[str]) -> None:
        for problem in problems:
            self._damaged = True
            self.say(console.damage, f"frame {index}: {problem}")

    def _say_warnings(self) -> None:
        for warning in list(self.dump.warnings):
            self.say(console.warn, f"{self.dump.source.name}: {warning}")


def _attempt(
    work: Work[Result], item: tuple[int, Packet]
) -> tuple[int, _Outcome[Result] | InputError]:
    index, packet = item
    try:
        frame, result = work(packet)
    except InputError as error:
        return index, error
    return index, _Outcome(result, frame.notes, frame.damage)
