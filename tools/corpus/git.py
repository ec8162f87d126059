"""Reading listed files out of git repositories."""

import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from tools.corpus.manifest import Entry

_SECONDS = 1800
_FETCH = ("fetch", "--quiet", "--no-tags", "--filter=blob:none", "--stdin")


class GitError(Exception):
    """git failed, or is not installed."""


def _git(directory: Path, *args: str, lines: Iterable[str] = (), online: bool = False) -> bytes:
    # GitHub asks for a password when a repository is gone.
    env = os.environ | {"GIT_TERMINAL_PROMPT": "0"}
    if not online:  # a partial clone would fetch what it lacks
        env |= {"GIT_NO_LAZY_FETCH": "1", "GIT_ALLOW_PROTOCOL": ""}
    try:
        done = subprocess.run(
            ["git", f"--git-dir={directory}", *args],
            input="".join(f"{line}\n" for line in lines).encode(),
            capture_output=True,
            env=env,
            timeout=_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise GitError(str(error)) from error
    if done.returncode:
        raise GitError(done.stderr.decode(errors="replace").strip().partition("\n")[0])
    return done.stdout


def is_git_directory(folder: Path) -> bool:
    """Whether it is a bare repository, or the `.git` of a clone."""
    return all(os.path.exists(folder / name) for name in ("HEAD", "objects", "refs"))


def _blobs(directory: Path, wanted: Sequence[Entry]) -> Iterator[tuple[Entry, str]]:
    """The blob of each entry whose commit is there. This reads trees only."""
    commits = list(dict.fromkeys(entry.commit for entry in wanted))
    # Unlike cat-file, this neither fails on a missing commit nor fetches it.
    listing = ("rev-list", "--no-walk", "--ignore-missing", "--missing=allow-any", "--stdin")
    for commit in _git(directory, *listing, lines=commits).decode().split():
        lines = _git(directory, "ls-tree", "-rz", "--full-tree", commit).split(b"\0")
        tree = {path: about for about, _, path in (line.partition(b"\t") for line in lines)}
        for entry in wanted:
            if entry.commit == commit and (about := tree.get(entry.path.encode())):
                yield entry, about.split()[2].decode()


def from_clone(directory: Path, wanted: Sequence[Entry]) -> Iterator[tuple[Entry, bytes]]:
    """Those of the files that this git directory holds, whatever it has checked out."""
    for entry, blob in _blobs(directory, wanted):
        try:
            yield entry, _git(directory, "cat-file", "blob", blob)
        except GitError:  # a partial clone has the commit without this file
            continue


def from_remote(url: str, wanted: Sequence[Entry]) -> Iterator[tuple[Entry, bytes]]:
    """Downloads the commits without history or files, and then only the wanted files."""
    with tempfile.TemporaryDirectory() as scratch:
        directory = Path(scratch)
        _git(directory, "init", "--quiet", "--bare")
        _git(directory, "remote", "add", "origin", url)
        commits = {entry.commit for entry in wanted}
        _git(directory, *_FETCH, "--depth=1", "origin", lines=commits, online=True)
        if blobs := {blob for _, blob in _blobs(directory, wanted)}:
            # With negotiation, the server takes it that whoever has a commit has its files.
            plain = ("-c", "fetch.negotiationAlgorithm=noop")
            _git(directory, *plain, *_FETCH, "origin", lines=blobs, online=True)
        yield from from_clone(directory, wanted)
