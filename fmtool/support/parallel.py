"""Work on threads, with results in order. numpy and the deflaters release the GIL."""

from __future__ import annotations

import _thread
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from queue import SimpleQueue
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LARGE_FRAME_PIXELS = 9_000_000  # beyond this, frames go one at a time and share their bands

_MAX_WORKERS = 4  # each holds a frame, so more would cost memory
# Small enough for the processor's cache, and large enough that threads seldom trade the GIL.
_BAND_SAMPLES = 540_000
_local = threading.local()


def worker_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_WORKERS)


def bands(top: int, bottom: int, width: int) -> list[tuple[int, int]]:
    """Runs of rows that cover `top` to `bottom`. Each but the last is a multiple of 8 long."""
    step = max(8, _BAND_SAMPLES // width // 8 * 8)
    return [(start, min(start + step, bottom)) for start in range(top, bottom, step)]


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, a few items ahead. A result never waits for the next item to arrive.

    A call from inside a worker runs in place, so frames share out the cores when there are
    many, and the bands of one frame when there is one.
    """
    single = isinstance(items, list) and len(items) < 2
    if single or getattr(_local, "is_worker", False) or worker_count() < 2:
        return map(work, items)
    return _Pool(work, iter(items)).results()


def for_each(work: Callable[[Item], object], items: Iterable[Item]) -> None:
    for _ in ordered_map(work, items):
        pass


class _Pool(Generic[Item, Result]):
    """Nothing joins the workers, since one may be blocked on a pipe when the reader gives up."""

    def __init__(self, work: Callable[[Item], Result], items: Iterator[Item]) -> None:
        self._work, self._items = work, items
        self._taking = threading.Lock()
        self._room = threading.Semaphore(worker_count() + 1)
        self._slots: SimpleQueue[SimpleQueue[tuple[Result] | BaseException | None]] = SimpleQueue()
        self._stopped = False

    def results(self) -> Iterator[Result]:
        try:
            for started in range(worker_count()):
                try:
                    _thread.start_new_thread(self._run, ())  # Thread.start would wait for it
                except RuntimeError:  # no room for a stack, as under `ulimit -v`
                    if not started:
                        yield from map(self._work, self._items)
                        return
            while (outcome := self._slots.get().get()) is not None:
                if isinstance(outcome, BaseException):
                    raise outcome
                yield outcome[0]
                self._room.release()
        finally:
            self._stopped = True
            self._room.release(_MAX_WORKERS)

    def _run(self) -> None:
        _local.is_worker = True
        while self._room.acquire() and not self._stopped:
            slot: SimpleQueue[tuple[Result] | BaseException | None] = SimpleQueue()
            try:
                with self._taking:
                    self._slots.put(slot)
                    item = next(self._items)
                slot.put((self._work(item),))
            except BaseException as error:
                slot.put(None if isinstance(error, StopIteration) else error)
                return
