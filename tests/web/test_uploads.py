"""Uploads of shows to a running gateway."""

import resource
from urllib.parse import quote

import pytest

from gateway.sources.shows.folder import ShowError, ShowFolder
from gateway.sources.shows.upload import Upload
from tests.support.fseq import fseq, random_frames
from tests.support.gateway import Gateway
from tests.support.tools import wait_for
from tests.web.client import ask, basic, connect, rig_of

SHOW = fseq(random_frames(100, 3000), compression="none")
PASSWORD = "sesame"


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    config = rig_of({"lane": 0, "pixels": 3}) | {
        "shows": {"folder": "shows", "max_upload_mb": 1},
        "web": {"password": PASSWORD},
    }
    with Gateway(tmp_path_factory.mktemp("uploads"), config) as gateway:
        gateway.folder = gateway.config_path.with_name("shows")
        assert upload(gateway, "good.fseq", SHOW).startswith(b"HTTP/1.1 200")
        yield gateway


def head(name, length, password=PASSWORD, more=""):
    lines = [f"PUT /api/shows/{quote(name, safe='')} HTTP/1.1", "Host: localhost"]
    lines += [f"Content-Length: {length}"] if length is not None else []
    lines += [f"Authorization: {basic(password)}"] if password else []
    return "\r\n".join([*lines, *([more] if more else []), "", ""]).encode()


def send(gateway, request):
    with connect(gateway) as connection:
        connection.sendall(request)
        return connection.makefile("rb").read()


def upload(gateway, name, content, **options):
    return send(gateway, head(name, len(content), **options) + content)


def on_disk(gateway):
    return {path.name: path.stat().st_size for path in gateway.folder.iterdir()}


def assert_nothing_changed(gateway):
    wait_for(lambda: len([*gateway.folder.iterdir()]) == 1, "the partial file to go")
    assert (gateway.folder / "good.fseq").read_bytes() == SHOW


def test_a_show_is_stored_whole_under_its_name_and_is_in_the_reply(gateway):
    name = "Fête 100% <b>.fseq"
    reply = upload(gateway, name, SHOW, more="Expect: 100-continue")
    assert reply.startswith(b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200")
    assert b'{"name":"F\\u00eate 100% <b>.fseq","length_s":5.0' in reply
    assert (gateway.folder / name).read_bytes() == SHOW
    assert ask(gateway, "DELETE", f"/api/shows/{quote(name)}", password=PASSWORD).status == 200


@pytest.mark.parametrize(
    ("request_head", "code", "words"),
    [
        (head("x.fseq", 9999, password=None, more="Expect: 100-continue"), 401, b"the password"),
        (head("x.fseq", 9999, password="barley"), 401, b"Wrong password"),
        (head("x.fseq", 9999, more="Origin: http://other.example"), 403, b"other sites"),
        (head("x.fseq", 1_000_001), 413, b"max_upload_mb"),
        (head("x.fseq", None, more="Transfer-Encoding: chunked"), 411, b"Content-Length"),
        (head("../x.fseq", 9999), 400, b"slash"),
        (head("x.txt", 0), 400, b".fseq"),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_a_refusal_comes_before_any_of_the_body(gateway, request_head, code, words):
    reply = send(gateway, request_head)
    assert reply.startswith(b"HTTP/1.1 %d" % code)
    assert words in reply
    assert_nothing_changed(gateway)


def test_a_client_that_sends_all_of_a_refused_file_still_gets_the_reason(gateway):
    assert b"max_upload_mb" in upload(gateway, "x.fseq", bytes(20_000_000))


@pytest.mark.parametrize("content", [b"", b"<html>", SHOW[:-1]], ids=["empty", "foreign", "cut"])
def test_a_bad_file_does_not_replace_a_good_one(gateway, content):
    assert upload(gateway, "good.fseq", content).startswith(b"HTTP/1.1 400")
    assert_nothing_changed(gateway)


def test_it_goes_to_disk_as_it_arrives_and_a_broken_connection_leaves_nothing(gateway):
    with connect(gateway) as connection:
        connection.sendall(head("good.fseq", len(SHOW)) + SHOW[:200_000])
        wait_for(lambda: sum(on_disk(gateway).values()) > len(SHOW) + 150_000, "the first part")
        assert [each["name"] for each in gateway.status()["shows"]["files"]] == ["good.fseq"]
    assert_nothing_changed(gateway)


def test_a_disk_that_fills_up_midway_is_reported_at_once(gateway):
    limit = resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (100_000, limit[1]))
    try:
        reply = send(gateway, head("good.fseq", len(SHOW)) + SHOW[:200_000])
    finally:
        resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, limit)
    assert reply.startswith(b"HTTP/1.1 507")
    assert_nothing_changed(gateway)


@pytest.mark.parametrize("content", [b"", SHOW], ids=["empty", "whole"])
def test_a_folder_that_cannot_be_written_is_explained(gateway, content):
    aside = gateway.folder.rename(gateway.folder.with_name("aside"))
    gateway.folder.touch()
    try:
        reply = upload(gateway, "good.fseq", content)
    finally:
        gateway.folder.unlink()
        aside.rename(gateway.folder)
    assert reply.startswith(b"HTTP/1.1 507")
    assert b"Cannot write to the shows folder" in reply
    assert_nothing_changed(gateway)


def test_chunks_that_follow_a_failure_create_nothing(tmp_path):
    path = tmp_path / "shows"
    arriving = Upload(ShowFolder(path), "good.fseq", len(SHOW), len(SHOW))
    path.touch()
    with pytest.raises(ShowError, match="Cannot write"):
        arriving.write(SHOW[:100])
    path.unlink()
    with pytest.raises(ShowError, match="Cannot write"):
        arriving.write(SHOW[100:])
    assert not path.exists()
