"""The config editor through the API, and on the page in a real browser."""

import pytest
from playwright.sync_api import expect

from gateway.config.load import load_settings
from tests.support.gateway import Gateway
from tests.support.tools import wait_for
from tests.web.client import MARKUP, ask, leds, rig_of

pytestmark = pytest.mark.slow

PASSWORD = "open s3same"
CONFIG = rig_of({"lane": 0, "pixels": 10}) | {"web": {"edit": True, "password": PASSWORD}}
ROUTES = [("GET", "/api/config"), ("PUT", "/api/config"), ("POST", "/api/setup/search")]
TRIAL = {"board": "wall", "lane": 1, "leds": 3, "chip": "ws2811", "order": "RGB", "marker": 2}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Gateway(tmp_path_factory.mktemp("editing"), CONFIG) as gateway:
        yield gateway


@pytest.fixture
def editable(running):
    running.write_config(CONFIG)
    wait_for(lambda: list(map(len, leds(running))) == [10], "the first config")
    return running


def test_nothing_is_offered_unless_web_edit_is_on(gateway):
    assert [ask(gateway, *route).status for route in ROUTES] == [403] * 3
    assert ask(gateway, "GET", "/api/rig").json["can_edit"] is False


def test_reading_needs_the_password_too(editable):
    assert [ask(editable, *route).status for route in ROUTES] == [401] * 3
    reply = ask(editable, "GET", "/api/config", password=PASSWORD)
    assert "pixels: 10" in reply.json["text"]
    assert "s3same" not in reply.text


def test_a_large_save_takes_effect_and_a_stale_one_is_refused(editable):
    config = ask(editable, "GET", "/api/config", password=PASSWORD).json
    text = config["text"].replace("pixels: 10", "pixels: 12") + "# a comment\n" * 10_000
    edit = {"text": text, "revision": config["revision"]}
    assert ask(editable, "PUT", "/api/config", edit, password=PASSWORD).json["text"] == text
    wait_for(lambda: len(leds(editable)[0]) == 12, "the reload")
    assert ask(editable, "PUT", "/api/config", edit, password=PASSWORD).status == 409


def test_a_trial_is_answered_only_once_it_has_replaced_the_last(editable):
    for count, order in enumerate(["RGB", "GRB", "BRG"] * 2):
        trial = TRIAL | {"order": order, "marker": 1 + count % 2}
        assert ask(editable, "PUT", "/api/setup/trial", trial, password=PASSWORD).status == 200
        assert editable.status()["test"]["led"] == trial["marker"]
    ask(editable, "DELETE", "/api/setup/trial", password=PASSWORD)


def test_a_trial_is_never_saved_and_ends_with_its_test(editable):
    before = editable.config_path.read_bytes()
    assert ask(editable, "PUT", "/api/setup/trial", TRIAL, password=PASSWORD).status == 200
    wait_for(lambda: leds(editable)[1:] == [["000020", "606060", "200000"]], "the marker")
    ask(editable, "DELETE", "/api/test", password=PASSWORD)
    wait_for(lambda: len(leds(editable)) == 1, "the saved config")
    assert editable.config_path.read_bytes() == before


@pytest.mark.parametrize(("chip", "marker"), [("apa102", "606060"), ("ucs8903", "606060606060")])
def test_a_clocked_or_16_bit_strip_is_tried_and_saved_on_the_sixteenth_lane(editable, chip, marker):
    board = {"name": "wall", "model": "mega-fifo-16", "strings": [{"lane": 15, "pixels": 7}]}
    editable.write_config(CONFIG, boards=[board])
    wait_for(lambda: len(leds(editable)[0]) == 7, "the board")
    strip = {"board": "wall", "lane": 15, "leds": 3, "chip": chip, "order": "BGR"}
    ask(editable, "PUT", "/api/setup/trial", strip | {"marker": 2}, password=PASSWORD)
    wait_for(lambda: leds(editable)[0][1] == marker, "the marker")
    assert ask(editable, "POST", "/api/setup/strip", strip, password=PASSWORD).status == 200
    (string,) = load_settings(editable.config_path).strings
    assert (string.lane, string.pixels, string.chip.name, string.order) == (15, 3, chip, "BGR")
    wait_for(lambda: editable.status()["test"] is None, "the end of the trial")


@pytest.mark.parametrize("change", [{"chip": "apa102"}, {"chip": "neon"}, {"order": "RGBW"}])
def test_a_trial_refuses_a_chip_or_order_that_does_not_fit(editable, change):
    reply = ask(editable, "PUT", "/api/setup/trial", TRIAL | change, password=PASSWORD)
    assert (reply.status, reply.json["error"].partition(":")[0]) == (400, *change)


def test_a_trial_opens_only_serial_ports(editable):
    trial = TRIAL | {"board": "new", "model": "nano", "port": str(editable.log_path)}
    reply = ask(editable, "PUT", "/api/setup/trial", trial, password=PASSWORD)
    assert (reply.status, reply.json) == (400, {"error": "port: that is not a serial port."})


def test_editing_on_a_phone(editable, visit):
    page = visit(editable, width_px=390)
    page.get_by_role("button", name="Edit the config").click()
    page.fill("#password", PASSWORD)
    page.keyboard.press("Enter")
    state, text = page.locator("#editor-state"), page.locator("#editor-text")
    expect(state).to_have_text("No changes")
    original, on_disk = text.input_value(), editable.config_path.read_text()
    line = original.partition("pixels")[0].count("\n") + 1

    text.fill(original.replace("pixels: 10", f"pixels: {MARKUP}"))
    expect(page.locator("#editor-faults")).to_contain_text(f"Line {line}: boards[0].strings[0]")
    expect(page.locator("#editor-faults")).to_contain_text(MARKUP)
    expect(page.locator("#editor-review")).to_be_disabled()
    page.click("#editor-undo")
    expect(text).to_have_value(original)

    text.fill(original.replace("pixels: 10", "pixels: 1000  # longer"))
    expect(page.locator("#editor-figures")).to_contain_text("1,000 LEDs, up to 32.9 fps")
    expect(page.locator("#editor-figures")).to_contain_text("up to 51.7 A")
    editable.config_path.write_text("# theirs\n" + on_disk)
    page.click("#editor-review")
    page.click("#editor-save")
    expect(page.locator("#editor-problem")).to_contain_text("changed elsewhere")
    page.click("#editor-keep")
    removed = page.locator('#editor-diff [data-sign="-"]')
    expect(removed).to_have_text(["-# theirs", "-    pixels: 10"])
    page.click("#editor-save")
    expect(state).to_have_text("Saved")
    assert editable.config_path.read_text() == on_disk.replace(
        "pixels: 10", "pixels: 1000  # longer"
    )
    assert page.evaluate("document.querySelector('#editor').scrollWidth") <= 390

    page.get_by_role("button", name="Undo the last save").click()
    expect(text).to_have_value("# theirs\n" + original)
    assert editable.config_path.read_text() == "# theirs\n" + on_disk
