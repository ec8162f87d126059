"""Gathering a corpus from repositories and folders that the tests make."""

import hashlib
import json
import shutil
import subprocess
from dataclasses import asdict, replace
from email.message import EmailMessage
from pathlib import Path

import pytest

from tools.corpus.gather import main
from tools.corpus.manifest import Entry

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")

FILES = {"dump": "raw/场景 1.yuv", "photograph": "room.JPG", "screen": "shots/menu.png"}


def git(folder: Path, *args: str) -> str:
    settings = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    command = ["git", "-C", str(folder), *settings, "-c", "commit.gpgsign=false", *args]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


class Site:
    """A repository whose listed files are only in its history, and a corpus to fill from it."""

    def __init__(self, root: Path) -> None:
        self.root, self.corpus = root, root / "corpus"
        self.repository = root / "host" / "owner" / "name"
        self.url = (root / "host").as_uri()
        for kind, path in FILES.items():
            (self.repository / path).parent.mkdir(parents=True, exist_ok=True)
            (self.repository / path).write_text(kind)
        git(self.repository, "init")
        git(self.repository, "config", "uploadpack.allowFilter", "true")
        git(self.repository, "add", ".")
        git(self.repository, "commit", "-m", "Add")
        commit = git(self.repository, "rev-parse", "HEAD")
        git(self.repository, "rm", "-r", ".")
        git(self.repository, "commit", "-m", "Remove")
        self.listed = []
        for kind, path in FILES.items():
            sha256 = hashlib.sha256(kind.encode()).hexdigest()
            self.listed.append(
                Entry(kind, "owner/name", commit, path, len(kind), sha256, "MIT", kind, False)
            )

    def gather(self, *folders: Path, online: bool = False) -> int:
        manifest = self.root / "manifest.jsonl"
        manifest.write_text("".join(json.dumps(asdict(entry)) + "\n" for entry in self.listed))
        args = [str(self.corpus), "--manifest", str(manifest), "--remote", self.url]
        args += [f"--from={folder}" for folder in folders]
        return main(args if online else [*args, "--offline"])

    def gathered(self) -> set[str]:
        return {path.read_text() for path in self.corpus.rglob("*") if path.is_file()}


@pytest.fixture
def site(tmp_path: Path) -> Site:
    return Site(tmp_path)


@pytest.fixture
def loose(tmp_path: Path) -> Path:
    """The same files under other names."""
    (folder := tmp_path / "loose" / "deeper").mkdir(parents=True)
    for number, kind in enumerate(FILES):
        (folder / str(number)).write_text(kind)
    return folder


@pytest.mark.parametrize("filters", ["true", "false"])
def test_from_the_repository(site: Site, filters: str) -> None:
    git(site.repository, "config", "uploadpack.allowFilter", filters)
    assert site.gather(online=True) == 0
    assert site.gathered() == set(FILES)
    assert (site.corpus / "dumps" / site.listed[0].sha256).read_text() == "dump"
    assert (site.corpus / "pictures" / "photo" / f"{site.listed[1].sha256[:16]}.jpg").exists()
    assert (site.corpus / "pictures" / "screen" / f"{site.listed[2].sha256[:16]}.png").exists()


@pytest.mark.parametrize("form", ["--bare", "--no-bare"])
def test_from_a_local_clone_of_any_name(site: Site, form: str) -> None:
    git(site.root, "clone", form, str(site.repository), "clones/other")
    assert site.gather(site.root / "clones") == 0
    assert site.gathered() == set(FILES)


def test_a_partial_clone_is_not_made_to_download(site: Site) -> None:
    git(site.root, "clone", "--bare", "--filter=blob:none", f"{site.url}/owner/name", "partial")
    assert site.gather(site.root / "partial") == 1
    assert site.gather(site.root / "partial", online=True) == 0


def test_from_a_mail_in_the_repository(site: Site) -> None:
    mail = EmailMessage()
    mail.set_content("The frame is attached.")
    mail.add_attachment(b"dump", "application", "octet-stream", filename="image.raw")
    (site.repository / "m").write_bytes(mail.as_bytes())
    git(site.repository, "add", "m")
    git(site.repository, "commit", "-m", "Archive")
    commit = git(site.repository, "rev-parse", "HEAD")
    site.listed[0] = replace(site.listed[0], commit=commit, path="m", attachment="image.raw")
    assert site.gather(online=True) == 0
    assert site.gathered() == set(FILES)


def test_from_a_folder_by_checksum(site: Site, loose: Path) -> None:
    assert site.gather(loose.parent) == 0
    assert site.gathered() == set(FILES)
    assert site.gather() == 0


def test_an_altered_file_is_not_taken(
    site: Site, loose: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    (loose / "0").write_text("damp")
    assert site.gather(loose) == 1
    assert capsys.readouterr().err == f"missing: {site.listed[0].origin}\n"
    assert site.gathered() == {"photograph", "screen"}


def test_a_file_altered_in_the_corpus_fails_or_is_replaced(site: Site, loose: Path) -> None:
    assert site.gather(loose) == 0
    site.listed[0].place(site.corpus).write_text("damp")
    assert site.gather() == 1
    assert site.gather(loose) == 0
    assert site.gathered() == set(FILES)


@pytest.mark.parametrize(
    "change", [{"path": "absent"}, {"sha256": "0" * 64}, {"repository": "owner/gone"}]
)
def test_what_the_repository_lacks_is_named_and_the_rest_is_gathered(
    site: Site, change: dict[str, str], capsys: pytest.CaptureFixture[str]
) -> None:
    site.listed[0] = replace(site.listed[0], **change)
    assert site.gather(online=True) == 1
    assert f"missing: {site.listed[0].origin}\n" in capsys.readouterr().err
    assert site.gathered() == {"photograph", "screen"}
