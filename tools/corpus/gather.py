"""Gather every dump and picture of the manifest into one folder.

python -m tools.corpus.gather FOLDER [--from DIR ...] [--offline]

Files that are already right are kept. The others are sought under each DIR, in git directories
and among plain files of any name, and then in their repositories. Every checksum is verified.
If a file cannot be had, the command names it and exits with 1.
"""

import argparse
import email
import hashlib
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tools.corpus import git
from tools.corpus.manifest import MANIFEST, Entry, entries

GITHUB = "https://github.com"

Found = Iterable[tuple[Entry, bytes]]  # bytes that may be an entry's


def _is_right(entry: Entry, data: bytes) -> bool:
    return hashlib.sha256(data).hexdigest() == entry.sha256


def _is_gathered(entry: Entry, corpus: Path) -> bool:
    place = entry.place(corpus)
    return place.is_file() and _is_right(entry, place.read_bytes())


def _unpacked(entry: Entry, data: bytes) -> bytes:
    """The entry's attachment, if these bytes are a mail that has it; or else the same bytes."""
    for part in email.message_from_bytes(data).walk() if entry.attachment else ():
        payload = part.get_payload(decode=True)
        if part.get_filename() == entry.attachment and isinstance(payload, bytes):
            return payload
    return data


def _write(place: Path, data: bytes) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    unfinished = place.with_name(f".{place.name}.{os.getpid()}.part")
    try:
        unfinished.write_bytes(data)
        unfinished.replace(place)
    finally:
        unfinished.unlink(missing_ok=True)


def _from_files(paths: Iterable[Path], wanted: Sequence[Entry]) -> Found:
    by_size = defaultdict(list)
    for entry in wanted:
        by_size[entry.size].append(entry)
    for path in paths:
        if os.access(path, os.R_OK) and path.is_file() and path.stat().st_size in by_size:
            data = path.read_bytes()
            sha256 = hashlib.sha256(data).hexdigest()
            yield from ((entry, data) for entry in by_size[len(data)] if entry.sha256 == sha256)


def _contents(folders: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The plain files and the git directories under these folders."""
    files: list[Path] = []
    clones: list[Path] = []
    for folder in folders:
        for parent, children, names in os.walk(folder):
            if git.is_git_directory(Path(parent)):
                clones.append(Path(parent))
                children.clear()
            else:
                files += (Path(parent, name) for name in names)
    return files, clones


def _sources(
    missing: dict[str, Entry], folders: Iterable[Path], remote: str | None
) -> Iterator[tuple[str, Found]]:
    """Each place to look, nearest first. Each is asked only for what is still in `missing`."""
    files, clones = _contents(folders)
    yield "plain files", _from_files(files, list(missing.values()))
    for clone in clones:
        if missing:
            yield str(clone), git.from_clone(clone, list(missing.values()))
    if remote is None:
        return
    for repository in sorted({entry.repository for entry in missing.values()}):
        url = f"{remote.rstrip('/')}/{repository}"
        yield url, git.from_remote(url, [e for e in missing.values() if e.repository == repository])


def gather(
    corpus: Path, listed: Iterable[Entry], folders: Iterable[Path], remote: str | None
) -> list[Entry]:
    """Fills the corpus, and gives the entries that could not be had."""
    missing = {entry.sha256: entry for entry in listed if not _is_gathered(entry, corpus)}
    for name, found in _sources(missing, folders, remote) if missing else ():
        before = len(missing)
        try:
            for entry, stored in found:
                data = _unpacked(entry, stored)
                if not _is_right(entry, data):
                    print(f"{name}: {entry.path} has another checksum", file=sys.stderr)
                elif missing.pop(entry.sha256, None):
                    _write(entry.place(corpus), data)
        except git.GitError as error:
            print(f"{name}: {error}", file=sys.stderr)
        if len(missing) < before:
            print(f"{before - len(missing)} from {name}", flush=True)
    return list(missing.values())


def main(args: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--from", dest="folders", type=Path, nargs="+", action="extend", default=[], metavar="DIR"
    )
    parser.add_argument("--offline", action="store_true", help="download nothing")
    parser.add_argument("--remote", default=GITHUB, metavar="URL", help="default: %(default)s")
    parser.add_argument("--manifest", type=Path, default=MANIFEST, metavar="FILE")
    options = parser.parse_args(args)
    for folder in options.folders:
        if not folder.is_dir():
            parser.error(f"{folder} is not a folder")
    listed = entries(options.manifest)
    remote = None if options.offline else options.remote
    missing = gather(options.corpus, listed, options.folders, remote)
    for entry in missing:
        print(f"missing: {entry.origin}", file=sys.stderr)
    print(f"{options.corpus} holds {len(listed) - len(missing)} of {len(listed)} files")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
