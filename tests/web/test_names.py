"""Names from the network and the config stay text. sACN joins groups, so this has a namespace."""

import itertools
import socket

from playwright.sync_api import expect

from tests.support.gateway import Gateway
from tests.support.namespaces import Network
from tests.support.packets import sacn
from tests.support.tools import wait_for
from tests.web.browser import chromium, page_of
from tests.web.client import MARKUP, small_rig


def test_names_with_markup_stay_text_on_the_page(tmp_path):
    sequences = itertools.cycle(range(256))

    def both_are_shown():
        sequence = next(sequences)
        gateway.send_dmx(0, bytes(6))  # a rival, so that a diagnosis quotes the name
        console.sendto(sacn(1, bytes(6), sequence, name=MARKUP.encode()), ("127.0.0.1", 5568))
        return MARKUP in page.locator("#diagnoses").inner_text()

    with (
        Network() as network,
        network.host().entered(),
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as console,
        Gateway(tmp_path, small_rig(sacn={})) as gateway,
        chromium() as browser,
        page_of(browser, gateway) as page,
    ):
        page.get_by_role("button", name="Strings").click()
        page.locator("#target").select_option(label=f"{MARKUP} (lane 7)")
        page.get_by_role("button", name="Ruler").click()
        wait_for(both_are_shown, "the diagnosis")
        for part in ("#senders", "#name", "#boards", "#captions", "#override-test"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.locator("img")).to_have_count(1)  # the logo
