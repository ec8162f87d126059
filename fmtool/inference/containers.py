"""Files that are no raw dump at all, and what to do with each instead."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple

from fmtool.inference.result import Candidate
from fmtool.input.source import Source
from fmtool.v4l2.spec import DumpSpec

_PROOF, _LIKELY = 0.995, 0.9
_HEAD_BYTES = 4096

_PICTURE = "any picture viewer opens it, and 'fmtool convert FILE --to FORMAT' makes a dump of it"
_OTHER_PICTURE = "open it in a picture viewer, or save it as PNG for 'fmtool convert'"
_MOVIE = "'ffmpeg -i FILE -f rawvideo OUT' gives its raw frames, and 'ffplay FILE' plays it"
_ARCHIVE = "unpack it first, and name the dump that is inside"
_NO_PICTURE = "it holds no frames; check the file's name"


class _Kind(NamedTuple):
    name: str
    magic: bytes  # a pattern, long enough that no picture spells it by chance
    advice: str


_KINDS = (
    _Kind("PNG", rb"\x89PNG\r\n\x1a\n", _PICTURE),
    _Kind("GIF", rb"GIF8[79]a", _PICTURE),
    _Kind("WebP", rb"RIFF....WEBP", _PICTURE),
    _Kind("BMP", rb"BM....\0\0\0\0..\0\0[\x0c\x28\x34\x38\x6c\x7c]\0\0\0(.{4}|.{8})\x01\0",
          _PICTURE),
    _Kind("PNM", rb"P[1-6]\s+(#[^\n]*\n\s*)*[1-9]\d{0,4}[ \n]+[1-9]\d{0,4}\s(\d{1,5}\n|(?<=\n))",
          _PICTURE),
    _Kind("TIFF", rb"II\*\0|MM\0\*", _PICTURE),
    _Kind("PAM", rb"P7\n(#[^\n]*\n)*WIDTH ", _OTHER_PICTURE),
    _Kind("HEIF", rb"\0\0\0.ftyp(hei[cx]|mif1|avi[fs])", _OTHER_PICTURE),
    _Kind("JPEG 2000", rb"\0\0\0\x0cjP  \r\n", _OTHER_PICTURE),
    _Kind("JPEG XL", rb"\0\0\0\x0cJXL \r\n", _OTHER_PICTURE),
    _Kind("OpenEXR", rb"v/1\x01\x02.\0\0[a-z]", _OTHER_PICTURE),
    _Kind("FITS", rb"SIMPLE  = {20}T", _OTHER_PICTURE),
    _Kind("MP4", rb"\0\0..(ftyp|styp|moof|moov)[\0-\x7f]{4}|\0\0\0\x08(wide|free)....mdat", _MOVIE),
    _Kind("Matroska", rb"\x1aE\xdf\xa3.{1,40}(matroska|webm)", _MOVIE),
    _Kind("AVI", rb"RIFF....AVI ", _MOVIE),
    _Kind("FLV", rb"FLV\x01.\0\0\0\x09", _MOVIE),
    _Kind("Ogg", rb"OggS\0\x02", _MOVIE),
    _Kind("ASF", rb"0&\xb2u\x8ef\xcf\x11", _MOVIE),
    _Kind("RealMedia", rb"\.RMF\0\0\0", _MOVIE),
    _Kind("WAV", rb"RIFF....WAVE", "it is sound or I/Q; --offset and -f read its samples"),
    _Kind("7-Zip", rb"7z\xbc\xaf\x27\x1c", _ARCHIVE),
    _Kind("RAR", rb"Rar!\x1a\x07", _ARCHIVE),
    _Kind("LZ4", rb"\x04\x22\x4d\x18[\x40-\x7d][\x40\x50\x60\x70]", "pipe it through 'lz4 -dc'"),
    _Kind("PDF", rb"%PDF-[12]\.", _NO_PICTURE),
    _Kind("ELF", rb"\x7fELF[\x01\x02]{2}\x01", _NO_PICTURE),
    _Kind("pcap", rb"\xd4\xc3\xb2\xa1\x02\0|\n\r\r\n....M<\+\x1a", "extract the payloads first"),
)  # fmt: skip

_CONTROL = re.compile(rb"[\0-\x08\x0b\x0e-\x1a\x1c-\x1f\x7f]")
_TEXT_ADVICE = (
    (rb"\Aversion https://git-lfs", "it is a Git LFS pointer; 'git lfs pull' fetches the file"),
    (rb"Pixel Format|Sample Format|Video format|video/x-", "give it to --fmt-from, beside a dump"),
    (rb"\A[0-9a-f]{6,8}:? ", "it looks like a hex listing, but of no form that fmtool reads"),
    (rb"", "a capture tool may have saved its messages here instead of its frames"),
)


def container_of(source: Source, offset: int) -> Candidate | None:
    head = source.read(offset, _HEAD_BYTES)
    for kind in _KINDS:
        if re.match(kind.magic, head, re.DOTALL):
            if kind.name == "TIFF" and not _has_directory(source, offset, head):
                continue
            width, height = _size(kind.name, head) or (None, None)
            evidence = (f"it starts with the signature of {kind.name}", kind.advice)
            frames = None if kind.advice != _PICTURE or kind.name == "GIF" else 1
            pix = DumpSpec(width=width, height=height, offset=offset or None)
            return Candidate(pix, frames, _PROOF, evidence, kind.name)
    return _text(source, offset, head)


def _size(name: str, head: bytes) -> tuple[int, int] | None:
    if name == "PNG" and len(head) >= 24:
        return struct.unpack(">II", head[16:24])
    match = re.search(rb"(?m)^(?:P. )?(\d{1,9})\s+(\d{1,9})", head[:256]) if name == "PNM" else None
    return (int(match[1]), int(match[2])) if match else None


def _has_directory(source: Source, offset: int, head: bytes) -> bool:
    """TIFF's magic is four small bytes, so its first directory must make sense too."""
    order = "<" if head.startswith(b"II") else ">"
    (place,) = struct.unpack(order + "I", head[4:8].ljust(4))
    directory = source.read(offset + place, 2 + 4 * 12)
    if len(directory) < 2 + 4 * 12:
        return False
    entries = [entry[:2] for entry in struct.iter_unpack(order + "HHII", directory[2:])]
    tags = [tag for tag, _ in entries]
    rising = tags == sorted(set(tags)) and 254 <= tags[0] <= 330
    return rising and all(1 <= kind <= 13 for _, kind in entries)


def _text(source: Source, offset: int, head: bytes) -> Candidate | None:
    """A dim grey picture can be all printable. But it has no lines of varied length and words."""
    size = (source.size or 0) - offset
    samples = [head, *(source.read(offset + size * n // 4, 1024) for n in (1, 2, 3))]
    if not head or any(_CONTROL.search(sample) for sample in samples):
        return None
    if head[:-3].decode(errors="replace").count("\ufffd") > 1:
        return None
    lines = head.split(b"\n")
    filled = [line for line in lines if line.strip()]
    is_markup = bool(re.match(rb'\s*(\[?\{\s*"\w+"\s*:|<\?xml|<!DOCTYPE|<html)', head))
    has_lines = len(lines) > 1 and len(set(head)) >= 8 and 4 * len(filled) >= len(lines)
    if not (is_markup or has_lines):
        return None
    words = len(set(re.findall(rb"\b[A-Za-z][a-z]{2,11}\b", head)))
    uneven = len({len(line) for line in filled[:-1]}) > 2 or size < 256
    advice = next(advice for pattern, advice in _TEXT_ADVICE if re.search(pattern, head))
    confidence = _PROOF if is_markup or (words >= 3 and uneven) else _LIKELY
    evidence = ("its bytes are lines of printable characters", advice)
    return Candidate(DumpSpec(offset=offset or None), None, confidence, evidence, "text")
