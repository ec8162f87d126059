"""`fmtool decode`: making the pictures, and saying what was done to them."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace

from fmtool.cli import console, files
from fmtool.cli.destination import Destination
from fmtool.cli.frames import FrameRun
from fmtool.codecs import raw
from fmtool.codecs.protocol import Packet, is_jpeg
from fmtool.colour.exposure import exposure_hint
from fmtool.colour.render import alpha_is_unused, auto_tone, render
from fmtool.colour.style import Style
from fmtool.frame import Frame, Samples
from fmtool.output.atomic import STDOUT
from fmtool.output.picture import encode_picture, keeps_alpha, picture_kind
from fmtool.reading.reader import Dump
from fmtool.support.errors import FormatError
from fmtool.support.selection import ALL, Selection
from fmtool.support.wording import plural

_SECONDS_TO_COUNT = 0.5  # a live pipe never ends


@dataclass(eq=False, repr=False)
class PictureJob:
    dump: Dump
    style: Style
    auto: bool
    show: bool
    show_padding: bool
    force: bool
    _kind: str | None = None  # of file, or None for a preview alone

    def run(self, stem: str, output: str | None, picked: Selection | None) -> None:
        if self.show_padding and self.dump.layout is None:
            raise FormatError(
                f"--show-padding needs a plain layout; {self.dump.format.name} has none"
            )
        place = Destination.of(output, stem, several=bool(picked and not picked.is_single))
        # With no choice made, it is the first frame that can be read.
        wanted, just_one = picked or ALL, not (picked or place.every_frame)
        replacing = self.force or not place.chosen
        if output is not None or not self.show:
            self._kind = picture_kind(place.path(0))
            known = 1 if place.digits is None else self.dump.seen
            for index in wanted.below(max(known, wanted.runs[0].start + 1)):
                files.check_output(place.path(index), replacing)

        run, index, path, stream = FrameRun(self.dump), 0, "", None
        with ExitStack() as stack:
            for index, (data, picture) in run.results(wanted, self._work, just_one or None):
                if picture is not None:
                    console.show_picture(picture)
                if data is None and console.reader_left():
                    break
                if data is None:
                    continue
                path = place.path(index)
                if place.digits is None:  # one file, or a stream that takes them all
                    stream = stream or stack.enter_context(files.open_output(path, replacing))
                    stream(data)
                else:
                    place.make_folder()
                    files.write_file(path, data, replacing)
        if just_one:
            self.dump.count_rest(_SECONDS_TO_COUNT)
        self._say_written(run.done, path, index if just_one else None)
        run.finish()

    def _work(self, packet: Packet) -> tuple[Frame, tuple[bytes | None, Samples | None]]:
        if self.show_padding and packet.layout:
            frame = raw.decode(packet.data(), packet.layout.with_padding())
        else:
            frame = packet.decode()
        if self.auto:  # measured on the first frame and held, so that frames can be compared
            self.auto, self.style = False, self.style._replace(tone=auto_tone(frame, self.style))
            console.note("--auto applied " + " ".join(self.style.tone.args()))
        frame = replace(frame, notes=(*frame.notes, *self._notes(frame)))
        copies = self._kind == "JPEG" and is_jpeg(self.dump.format) and self.style == Style()
        picture = render(frame, self.style) if self.show or not copies else None
        data = None
        if copies:
            from fmtool.codecs.jpeg import standalone

            data = standalone(packet.data())
        elif self._kind and picture is not None:
            data = encode_picture(picture, self._kind)
        return frame, (data, picture if self.show else None)

    def _notes(self, frame: Frame) -> list[str]:
        fmt, notes = self.dump.format, []
        if self.style.plane is None and alpha_is_unused(frame):
            notes.append("alpha is zero everywhere, so it was dropped")
        elif (
            self.style.plane is None
            and "A" in frame.components
            and self._kind
            and not keeps_alpha(self._kind)
        ):
            notes.append(f"{self._kind} has no alpha, so it was dropped")
        if fmt.note and fmt.note.startswith("Assumed"):
            notes.append(f"{fmt.name}: {fmt.note}")
        if fmt.model == "palette" and not fmt.cube and self.style.palette is None:
            notes.append("with no --palette, the indices are shown as grey")
        if self.style.tone == Style().tone and (hint := exposure_hint(frame)):
            notes.append(hint)
        return notes

    def _say_written(self, count: int, path: str, unasked: int | None) -> None:
        """`unasked` is the frame that was taken because none was picked."""
        dump, parts = self.dump, []
        if path and path != STDOUT:
            parts.append(
                f"wrote {path}" if count == 1 else f"wrote {count:,} pictures, the last {path}"
            )
        if unasked is not None and dump.seen > 1:
            whole = dump.whole_frames if dump.complete else dump.seen
            total = ("" if dump.complete else "at least ") + plural(whole, "frame")
            total += " and a part" if whole < dump.seen else ""
            parts.append(f"frame {unasked} of {total} (see --frames, or -o DIR/ for all)")
        elif unasked is not None and parts:
            parts.append("the only frame" if dump.complete else "the first frame")
        if parts:
            console.note(": ".join(parts))
