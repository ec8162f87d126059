"""A zip or a tar of one dump. The member is streamed, and never written to disk."""

from __future__ import annotations

import io
import os
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from fmtool.input.derived import KEPT_BYTES, Damage, Stretches, Unpacked, pieces
from fmtool.input.names import dumps_among, is_hidden, is_note, some_of
from fmtool.input.source import MemorySource, Source
from fmtool.input.wrappers import Unwrapped
from fmtool.input.wrappers.compression import inflate
from fmtool.support.errors import InputError, LimitError
from fmtool.v4l2.spec import DumpSpec

if TYPE_CHECKING:
    from tarfile import TarInfo
    from zipfile import ZipInfo

_MAX_INDEX_BYTES = 8 << 20  # a zip's directory, or one header of a tar
_MAX_MEMBERS = 10_000
_MAX_PIPED_ZIP = 256 << 20  # its directory is at its end
_BLOCK = 512
_ZIP_METHODS = {0: None, 8: "deflate", 12: "bzip2", 93: "zstd", 95: "xz"}
_ZIP_HEADER = struct.Struct("<4s22xHH")  # ends with the lengths of the name and the extras


def unwrap(source: Source, stated: DumpSpec) -> Unwrapped | None:
    return _tar(source) if source.read(257, 5) == b"ustar" else _zip(source)


def _the_dump(names: list[str], source: Source) -> str:
    dumps = dumps_among(names)
    if len(dumps) != 1:
        held = f"{len(dumps):,} dumps ({some_of(dumps)})" if dumps else "no file"
        raise InputError(f"{source.name} holds {held}; unpack it, and name a file or the folder")
    return dumps[0]


def _zip(source: Source) -> Unwrapped:
    import zipfile

    if not source.seekable:
        whole = MemorySource(source.read(0, _MAX_PIPED_ZIP))
        if source.size is None:
            raise LimitError(f"{source.name} is a zip of over {_MAX_PIPED_ZIP >> 20} MiB; save it")
        whole.comes_from(source)
        source = whole
    try:
        members = {m.filename: m for m in zipfile.ZipFile(_File(source)).infolist() if m.file_size}
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise InputError(
            f"{source.name} begins like a zip, but the directory before its end, "
            f"at byte {source.size:,}, cannot be read: {error}"
        ) from None
    member = members[_the_dump(list(members), source)]
    if member.flag_bits & 1 or member.compress_type not in _ZIP_METHODS:
        why = "encrypted" if member.flag_bits & 1 else f"packed by method {member.compress_type}"
        raise InputError(f"{member.filename!r} in {source.name} is {why}; unpack it first")
    inner = Unpacked(source, partial(_zip_member, member=member))
    return Unwrapped(inner, f"{member.filename!r} from a zip")


def _zip_member(source: Source, member: ZipInfo) -> Iterator[bytes]:
    """zipfile's own reader drops the bytes before any damage."""
    start = member.header_offset
    header = source.read(start, _ZIP_HEADER.size) if start >= 0 else b""
    magic, *lengths = _ZIP_HEADER.unpack(header.ljust(_ZIP_HEADER.size))
    if magic != b"PK\3\4":
        raise Damage(f"the zip {source.name} has no header at byte {start:,}")
    packed = Stretches(source, [(start + len(header) + sum(lengths), member.compress_size)])
    kind, checksum = _ZIP_METHODS[member.compress_type], 0
    for piece in inflate(packed, kind) if kind else pieces(packed):
        checksum = zlib.crc32(piece, checksum)
        yield piece
    if checksum != member.CRC:
        raise Damage(f"{member.filename!r} in {source.name} is damaged: its checksum fails")


def _tar(source: Source) -> Unwrapped:
    members = {}
    for member in _tar_members(source, 0):
        members[member.name] = member
        if not source.seekable and member.offset_data + member.size > KEPT_BYTES:
            break  # the rest is looked at once this has gone by
    member = members[_the_dump(list(members), source)]
    if member.issparse():
        raise InputError(f"{member.name!r} in {source.name} is stored sparse; unpack it first")
    inner: Source
    if source.seekable and member.offset_data + member.size <= (source.size or 0):
        inner = Stretches(source, [(member.offset_data, member.size)])
    else:
        inner = Unpacked(source, partial(_tar_member, member=member))
    return Unwrapped(inner, f"{member.name!r} from a tar")


def _tar_member(source: Source, member: TarInfo) -> Iterator[bytes]:
    given = 0
    for piece in pieces(source, member.offset_data, member.size):
        given += len(piece)
        yield piece
    if given < member.size:
        raise Damage(f"the tar {source.name} is cut short, {given:,} bytes into {member.name!r}")
    end = member.offset_data + member.size + -member.size % _BLOCK
    for other in _tar_members(source, end):
        if not is_hidden(other.name) and not is_note(other.name):
            raise Damage(f"{source.name} also holds {other.name!r}, which was not read")
        source.release(end := other.offset_data + other.size - 1)
    for _ in source.chunks(end):  # a checksum may follow
        pass


def _tar_members(source: Source, offset: int) -> Iterator[TarInfo]:
    import tarfile

    file = _File(source, offset)
    try:
        for count, member in enumerate(tarfile.TarFile(fileobj=file)):
            if count == _MAX_MEMBERS:
                raise LimitError(f"{source.name} is a tar of over {_MAX_MEMBERS:,} files")
            if member.isfile() and member.size > 0:
                yield member
    except (tarfile.TarError, ValueError, OSError, RecursionError) as error:
        # After the first header, the member that is cut or followed by damage can still be read.
        if not offset and file.tell() <= _BLOCK:
            raise InputError(f"the tar header at byte 0 of {source.name} is bad: {error}") from None


class _File(io.RawIOBase):
    """A source as zipfile and tarfile want it."""

    def __init__(self, source: Source, position: int = 0) -> None:
        self._source, self._position = source, position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._source.size or 0)[whence]
        if not 0 <= position < 1 << 62:
            raise OSError(f"it points to byte {position:,}")
        self._position = position
        return position

    def tell(self) -> int:
        return self._position

    def read(self, size: int = -1) -> Any:
        if size > _MAX_INDEX_BYTES:
            raise OSError(f"its index is over the limit of {_MAX_INDEX_BYTES >> 20} MiB")
        data = self._source.read(self._position, _MAX_INDEX_BYTES if size < 0 else size)
        self._position += len(data)
        return data
