"""The page in headless Chromium, against a running gateway."""

import re
from contextlib import ExitStack

from playwright.sync_api import expect

from gateway.web.stream import MAX_VIEWERS
from tests.support.gateway import Gateway
from tests.support.pty_board import VirtualPtyBoard
from tests.support.tools import wait_for
from tests.support.viewer import Viewer
from tests.web.browser import canvas, readout, set_hidden
from tests.web.client import ask, leds, save, small_rig, wait_for_no_viewers


def send_ramp(gateway):
    gateway.send_dmx(0, range(1, 47))
    gateway.send_dmx(1, [10, 20, 30, 0, 250, 2, 3, 100])
    gateway.send_dmx(2, [200, 100, 50, 0, 0, 255])


def test_artnet_shows_as_the_right_colours_in_the_right_places(gateway, visit):
    def pixel(number):
        return (3 * number + 1, 3 * number + 2, 3 * number + 3)

    page = visit(gateway)
    expected = (
        {(2 + number % 4, number // 4): pixel(number) for number in range(12)}
        | {(7 + number, 0): pixel(12 + number) for number in range(3)}
        | {(0, 3): (10, 20, 30), (1, 3): (255, 102, 103)}  # white adds to each colour
        | {(0, 4): (200, 100, 50), (1, 4): (0, 0, 255)}
    )
    wait_for(lambda: send_ramp(gateway) or canvas(page) == expected, "the picture")

    picture = page.locator("#picture")
    cell_px = picture.bounding_box()["width"] / 10
    picture.hover(position={"x": 2.5 * cell_px, "y": 1.5 * cell_px})
    assert readout(page) == ["matrix", "wall", "0", "8 of 12", "0", "13", "13 14 15"]

    page.get_by_role("button", name="Strings").click()
    assert sorted(canvas(page).values()) == sorted(expected.values())


def test_all_10000_leds_are_drawn_on_a_phone_and_a_reload_redraws_them(tmp_path, visit):
    strings = [{"lane": lane, "pixels": 1250, "gamma": 2} for lane in range(8)]
    wall = {"name": "wall", "model": "mega-fifo", "port": "virtual", "strings": strings}
    with Gateway(tmp_path, small_rig()) as gateway:
        page = visit(gateway)
        page.set_viewport_size({"width": 360, "height": 700})
        gateway.write_config({"boards": [wall]})
        expect(page.locator("#live-count")).to_have_text("10,000 LEDs")
        ask(gateway, "PUT", "/api/test", {"pattern": "#ff0000"})
        wait_for(lambda: list(canvas(page).values()) == [(255, 0, 0)] * 10_000, "every LED")
        assert page.locator("#picture").bounding_box()["width"] > 250
        assert page.evaluate("() => document.documentElement.scrollWidth") == 360

        ask(gateway, "DELETE", "/api/test")
        gateway.send_dmx(0, [128, 0, 0, 0])
        wait_for(lambda: leds(gateway)[0][0] == "400000", "the level after gamma")
        wait_for(lambda: (128, 0, 0) in canvas(page).values(), "the level before gamma")


def test_identify_reaches_the_board_and_unplugging_it_is_reported(tmp_path, visit):
    port = tmp_path / "ttyUSB0"
    with (
        VirtualPtyBoard("mega-fifo", port) as board,
        Gateway(tmp_path, small_rig(str(port))) as gateway,
    ):
        gateway.wait_for_boards()
        page = visit(gateway)
        page.locator("#target").select_option(label="tail (lane 0)")
        page.locator("#checks").get_by_role("button", name="Identify").click()
        expect(page.locator("#override-test")).to_contain_text("Identify on tail")
        green_white_red = [255, 0, 0, 128, 128, 128, 0, 255, 0]  # as G, R, B
        lane = [0] * 14 * 3 + green_white_red
        wait_for(lambda: any(each[0].tolist() == lane for each in board.frames), "the blink")
        assert not any(each[1:].any() for each in board.frames)
        page.get_by_role("button", name="Stop test").click()
        wait_for(lambda: not board.frames[-1].any(), "the show")

        board.unplug()
        expect(page.locator("#verdict")).to_have_text("Fault")
        expect(page.locator("#diagnoses")).to_contain_text('Board "wall"')
        expect(page.locator("#boards .state")).to_have_text(["Fault", "Connected"])
        assert ask(gateway, "GET", "/healthz").status == 200
        board.plug()
        expect(page.locator("#boards .state")).to_have_text(["Connected", "Connected"])


def test_a_console_that_is_one_universe_off_is_reported(tmp_path, visit):
    def reported():
        for universe in (1, 2, 3):
            gateway.send_dmx(universe, bytes(512))
        return "look one too high" in page.locator("#diagnoses").inner_text()

    with Gateway(tmp_path, small_rig()) as gateway:
        page = visit(gateway)
        wait_for(reported, "the diagnosis")
        expect(page.locator("#universes li").first).to_contain_text("never")


def test_the_empty_senders_panel_names_the_setting_for_a_protocol_that_is_off(tmp_path, visit):
    with Gateway(tmp_path, small_rig()) as gateway:
        hint = re.compile('"sacn: on" in the config turns it on')
        expect(visit(gateway).locator("#senders")).to_have_attribute("data-empty", hint)


def test_data_for_other_universes_is_heard_but_not_used(tmp_path, visit):
    def is_reported():
        gateway.send_dmx(40, bytes(512))
        return "Heard, but not used" in page.locator("#path-senders").inner_text()

    with Gateway(tmp_path, small_rig()) as gateway:
        page = visit(gateway)
        expect(page.locator("#path-senders")).to_contain_text("Nothing heard")
        wait_for(is_reported, "the report")


def test_universes_that_fall_silent_are_named(tmp_path, visit):
    def is_reported():
        gateway.send_dmx(0, bytes(6))
        text = page.locator("body").inner_text()
        return "Fault" in text and "Universes 1 to 2 are silent while others are live" in text

    with Gateway(tmp_path, small_rig()) as gateway:
        send_ramp(gateway)
        page = visit(gateway)
        wait_for(is_reported, "the explanation")


def test_one_viewer_too_many_is_told_so_and_gets_in_later(tmp_path, visit):
    with Gateway(tmp_path, small_rig()) as gateway, ExitStack() as others:
        page = visit(gateway)
        set_hidden(page, True)
        wait_for_no_viewers(gateway)
        for _ in range(MAX_VIEWERS):
            others.enter_context(Viewer(gateway.url))
        page.reload()
        expect(page.locator("#lost")).to_contain_text("24 viewers are watching already")
        others.close()
        expect(page.locator("body")).to_have_attribute("data-link", "live")


def test_the_keyboard_finds_an_led_and_lights_it(gateway, visit):
    page = visit(gateway)
    page.locator("#stage").focus()
    for key in ["ArrowRight"] * 6:  # onto the first LED, along the row and over the gap
        page.keyboard.press(key)
    assert readout(page)[:4] == ["tail", "wall", "0", "2 of 3"]
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    wait_for(lambda: leds(gateway)[1] == ["000000", "ffffff", "000000"], "the LED")
    expect(page.locator("#walk-led")).to_have_value("2")


def test_master_and_blackout_are_marked_until_cleared(gateway, visit):
    page = visit(gateway)
    page.get_by_label("Master brightness").fill("30")
    page.get_by_role("button", name="Blackout", exact=True).click()
    expect(page.locator("#verdict")).to_have_text("Blackout")
    page.reload()
    expect(page.locator("#override-master")).to_contain_text("Dimmed to 30%")
    page.get_by_role("button", name="End blackout").click()
    page.get_by_role("button", name="Back to full").click()
    expect(page.locator("#overrides p:visible")).to_have_count(0)
    status = gateway.status()
    assert (status["brightness"], status["blackout"]) == (1, False)


def test_it_is_read_only_then_loses_the_gateway_then_reconnects_and_unlocks(tmp_path, visit):
    with Gateway(tmp_path, small_rig(web={"bind": "0.0.0.0"})) as first:
        page = visit(first)
        blackout = page.locator("#blackout")
        expect(page.locator("#read-only")).to_be_visible()
        expect(blackout).to_be_disabled()
    expect(page.get_by_text("Lost the gateway")).to_be_visible()

    with Gateway(tmp_path, small_rig(web=first.web | {"password": "sésame"})) as second:
        expect(page.locator("#lost")).to_be_hidden()
        blackout.click()
        page.locator("#password").fill("barley")
        page.keyboard.press("Enter")
        expect(page.locator("#unlock-error")).to_have_text("Wrong password.")
        assert not second.status()["blackout"]
        page.locator("#password").fill("sésame")
        page.keyboard.press("Enter")
        wait_for(lambda: second.status()["blackout"], "the blackout")


def test_a_hidden_page_closes_its_stream(gateway, visit):
    set_hidden(visit(gateway), True)
    wait_for_no_viewers(gateway)


def test_an_open_page_follows_a_password_that_is_added_repaired_and_removed(tmp_path, visit):
    def access_after_a_reload():
        save(gateway, small_rig())
        return ask(gateway, "GET", "/api/rig").json["access"]

    password_file = tmp_path / "password"
    with Gateway(tmp_path, small_rig()) as gateway:
        page = visit(gateway)
        gateway.web["password_file"] = str(password_file)
        assert access_after_a_reload() == "read-only"
        expect(page.locator("#blackout")).to_be_disabled()

        password_file.write_text("sesame")
        assert access_after_a_reload() == "password"
        page.locator("#blackout").click()
        page.locator("#password").fill("sesame")
        page.keyboard.press("Enter")
        wait_for(lambda: gateway.status()["blackout"], "the blackout")

        del gateway.web["password_file"]
        assert access_after_a_reload() == "open"
        expect(page.locator("#lock")).to_be_hidden()
