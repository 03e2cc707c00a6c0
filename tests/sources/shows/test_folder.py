"""Names stay inside the folder, and an upload arrives whole or not at all."""

import os
import unicodedata

import pytest

from gateway.sources.shows.folder import ShowError, ShowFolder, check_name
from gateway.sources.shows.upload import Upload
from tests.support.fseq import fseq, random_frames

OLD, NEW = fseq(random_frames(20, 9)), fseq(random_frames(60, 9, seed=1), compression="zlib")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "show.fseq").write_bytes(OLD)
    return ShowFolder(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        *("../x.fseq", "/etc/x.fseq", "a\\b.fseq", ".fseq", ".x.fseq", "", "x.yaml", "x.fseq/"),
        *("a\0.fseq", "a\n.fseq", "\udcff.fseq", "\u00e9" * 126 + ".fseq"),
    ],
    ids=ascii,
)
def test_unsafe_names_are_refused(name):
    with pytest.raises(ShowError, match="A show's name"):
        check_name(name)


def test_the_listing(folder):
    name = "<b>F\u00eate #1 & 100%.FSEQ"
    (folder.path / unicodedata.normalize("NFD", name)).write_bytes(NEW)
    (folder.path / "cut.fseq").write_bytes(NEW[:-5])
    for other in ("notes.txt", "._show.fseq", ".upload-new", ".upload-old"):
        (folder.path / other).write_bytes(OLD)
    os.utime(folder.path / ".upload-old", (0, 0))
    shows = folder.scan().shows
    assert {each.name: each.length_s for each in shows.values()} == {
        name: 3.0,
        "cut.fseq": 0,
        "show.fseq": 1.0,
    }
    assert "cut short" in shows["cut.fseq"].problem
    assert [each.name for each in folder.path.glob(".upload-*")] == [".upload-new"]

    (folder.path / "cut.fseq").write_bytes(NEW)
    folder.delete(name)
    assert [each.length_s for each in folder.scan().shows.values()] == [3.0, 1.0]


def test_a_folder_that_is_not_there_yet_is_empty_and_is_made_by_an_upload(tmp_path):
    folder = ShowFolder(tmp_path / "state/shows")
    listing = folder.scan()
    assert (listing.shows, listing.problem) == ({}, None) and listing.free_bytes > 0
    upload = Upload(folder, "new.fseq", len(NEW), len(NEW))
    upload.write(NEW)
    assert upload.finish().frames == 60


def test_an_upload_writes_nothing_before_its_first_chunk(tmp_path):
    upload = Upload(ShowFolder(tmp_path / "shows"), "new.fseq", len(NEW), len(NEW))
    assert not any(tmp_path.iterdir())
    upload.abort()
    assert not any(tmp_path.iterdir())


def test_a_file_in_place_of_the_folder_is_explained(folder):
    wrong = ShowFolder(folder.path / "show.fseq")
    assert "Cannot read the shows folder" in wrong.scan().problem
    with pytest.raises(ShowError, match="Cannot write to the shows folder"):
        Upload(wrong, "new.fseq", 1, 1).write(b"P")


def test_the_old_file_stays_until_the_new_one_is_whole(folder):
    upload = Upload(folder, "show.fseq", len(NEW), len(NEW))
    upload.write(NEW[:100])
    upload.write(NEW[100:])
    assert [each.frames for each in folder.scan().shows.values()] == [20]
    upload.finish()
    assert [each.read_bytes() for each in folder.path.iterdir()] == [NEW]


@pytest.mark.parametrize(
    ("data", "size", "cause"),
    [
        (NEW[:200], len(NEW), "200 of its"),
        (NEW[:200], 200, "cut short"),
        (b"MZ" * 50, 100, "not an FSEQ"),
        (NEW[:300] + bytes(40) + NEW[340:], len(NEW), "damaged at or before"),
    ],
    ids=["broken off", "cut", "foreign", "damaged in the middle"],
)
def test_a_bad_upload_changes_nothing(folder, data, size, cause):
    upload = Upload(folder, "show.fseq", size, 10**6)
    upload.write(data)
    with pytest.raises(ShowError, match=cause):
        upload.finish()
    assert [each.read_bytes() for each in folder.path.iterdir()] == [OLD]


def test_a_large_upload_goes_to_the_disk_as_it_arrives(folder, monkeypatch):
    sizes = []
    monkeypatch.setattr(os, "fdatasync", lambda file: sizes.append(os.fstat(file).st_size))
    upload = Upload(folder, "big.fseq", 5 * 2**20, 10**7)
    for _ in range(5):
        upload.write(bytes(2**20))
    upload.abort()
    assert sizes == [2 * 2**20, 4 * 2**20]


def test_an_upload_that_cannot_fit_is_refused_before_it_begins(folder):
    with pytest.raises(ShowError, match="the limit is 2 MB"):
        Upload(folder, "big.fseq", 2_000_001, 2_000_000)
    with pytest.raises(ShowError, match="MB are free"):
        Upload(folder, "big.fseq", 10**17, 10**18)
