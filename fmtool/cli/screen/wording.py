"""The text on the viewer's screen."""

from __future__ import annotations

from fractions import Fraction

from rich.text import Text

from fmtool.check import SEVERITIES, Finding
from fmtool.cli import console
from fmtool.support.wording import plural
from fmtool.viewer.checking import Checked
from fmtool.viewer.state import Viewer

KEYS = """\
n N  next, previous candidate       . ,  next, previous frame; > < by ten
t    colour twin: U/V or R/B        g    go to a frame
f    type a format                  ] [  next, previous part
:    edit all the format options    p    one plane at a time
w W  width up, down                 P    --show-padding
s S  stride up, down                a    --auto
h H  height up, down                + -  zoom in, out; 0 fits the screen
o O  offset up, down                arrows or a click: cursor; shift: faster
x    small or large steps           c    check's findings; enter goes there
u    undo                           q    leave, and print the decode line"""
_STYLES = {"error": "bold red", "warning": "yellow", "note": "cyan"}


def status(viewer: Viewer, checked: Checked | None, width: int) -> Text:
    """The options; what is on view; the pixel at the cursor; and any error or remark."""
    options = Text(console.shell_line(viewer.settings.args()), "bold")
    facts = [viewer.origin, *_part(viewer), *_frame(viewer)]
    facts += [f"zoom {Fraction(viewer.zoom)}"] * bool(viewer.zoom)
    facts += ["large steps"] * viewer.large_steps
    counts = [_counts(checked)] if viewer.shown else []
    line = Text(" | ").join([*map(Text, facts), *counts, Text("? keys")])
    last = Text(_plain(viewer.error or viewer.remark), "bold red" if viewer.error else "italic")
    if not (viewer.error or viewer.finding):  # a line more would resize the picture at each key
        last.truncate(width, overflow="ellipsis")
    return Text("\n").join([options, line, _pixel(viewer), last])


def finding_line(finding: Finding) -> Text:
    heading = (f"{finding.severity} {finding.code}", "bold")
    fix = f" Enter tries {console.shell_line(finding.fix.args())}" if finding.fix else ""
    return Text.assemble(
        heading, f" {finding.place}".rstrip(), f": {_plain(finding.evidence)}{fix}"
    )


def _plain(message: str) -> str:
    return console.printable(message.replace("\n  ", " "))


def _part(viewer: Viewer) -> list[str]:
    return [f"part {viewer.settings.part} of {len(viewer.parts)}"] * (
        viewer.settings.part is not None
    )


def _frame(viewer: Viewer) -> list[str]:
    if viewer.shown is None:
        return []
    settings, subject = viewer.shown.settings, viewer.subject
    count = subject.frame_counts.get(settings.spec)
    total = f" of {'' if subject.is_whole else 'the first '}{count}" if count else ""
    return [f"frame {settings.frame}{total}"]


def _counts(checked: Checked | None) -> Text:
    if checked is None:
        return Text("checking")
    for severity in SEVERITIES:
        if count := sum(finding.severity == severity for finding in checked.findings):
            return Text(f"c: {plural(count, severity)}", _STYLES[severity])
    return Text("no findings" if checked.ran else "not checked")


def _pixel(viewer: Viewer) -> Text:
    parts = [Text("{},{}".format(*viewer.cursor))] if viewer.shown else []
    for sample in viewer.samples():
        value = "missing" if sample.value is None else sample.value
        places = [f" @{offset:#x}: {data.hex(' ')}" for offset, data in sample.words if data]
        parts.append(Text.assemble((f"{sample.component}={value}", "bold"), *places))
    return Text("  ").join(parts)
