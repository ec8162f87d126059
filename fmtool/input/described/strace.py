"""The output of `strace`, also with -f, -y and -X. Source: its src/v4l2.c."""

from __future__ import annotations

import re
from collections.abc import Iterator

from fmtool.input.described.ioctls import MAX_CALL, Call, in_force
from fmtool.input.described.statement import Statement
from fmtool.input.described.text import phrase, stretches

_IOCTL = phrase(
    r"ioctl(?:\((\d{1,9}(?:<[^,]{0,200})?), "
    r"(?:VIDIOC_(G|S|TRY)_FMT|0xc0(?:cc|d0)56(04|05|40))?|( resumed>))"
)
_END = phrase(r"\) = (-?\d{1,9}|\?)|<unfinished")
_PROCESS = re.compile(r"(?:\[pid )?(\d{1,9})\]? ")
_TYPE = re.compile(r"\{type=(\w{1,60})")
_COMMENT = phrase(r"/\* \S{1,60} \*/")
_CHARACTER = r"'(\\x[0-9a-f]{2}|\\.|[^\\])'"
_FOURCC = phrase(rf"v4l2_fourcc\({', '.join([_CHARACTER] * 4)}\)")


def read(text: str) -> Iterator[Statement]:
    return in_force(_calls(text))


def _calls(text: str) -> Iterator[Call]:
    """With -f, another thread's lines may come between the two halves of a call."""
    unfinished: dict[str, tuple[re.Match[str], str]] = {}
    for match, limit in stretches(_IOCTL, text):
        if match[2] or match[3]:
            start, body = match, ""
        elif match[4] and _process(match) in unfinished:
            start, body = unfinished.pop(_process(match))
        else:
            continue
        if end := _END.search(text, match.end(), min(limit, match.end() + MAX_CALL)):
            body += text[match.end() : end.start()]
            if end[1]:
                yield _call(start, body, succeeded=end[1] == "0")
            else:
                unfinished[_process(match)] = start, body


def _process(match: re.Match[str]) -> str:
    line = match.string[max(0, match.start() - 200) : match.start()].rpartition("\n")[2]
    return number[1] if (number := _PROCESS.match(line)) else ""


def _call(start: re.Match[str], body: str, succeeded: bool) -> Call:
    """The driver's answer follows "=>", unless the call only reads."""
    kind = _TYPE.search(body)
    answer = _FOURCC.sub(_number, _COMMENT.sub("", body.rpartition("=>")[2]))
    is_try = start[2] == "TRY" or start[3] == "40"
    return Call(start, start[1], is_try, kind[1] if kind else "", answer if succeeded else None)


def _number(fourcc: re.Match[str]) -> str:
    """A line may have been wrapped at the space in a fourcc."""
    letters = [letter.replace("\n", " ") for letter in fourcc.groups()]
    codes = [int(letter[2:], 16) if len(letter) == 4 else ord(letter[-1]) for letter in letters]
    return hex(sum(code << 8 * place for place, code in enumerate(codes)))
