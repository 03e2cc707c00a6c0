from contextlib import ExitStack

import pytest

from tests.support.gateway import Gateway
from tests.web.browser import chromium, page_of
from tests.web.client import clear_controls, small_rig


@pytest.fixture(scope="session")
def shared_gateway(tmp_path_factory):
    config = small_rig(web={"hosts": ["lights.example"]})
    with Gateway(tmp_path_factory.mktemp("web"), config) as gateway:
        gateway.wait_for_boards()
        yield gateway


@pytest.fixture
def gateway(shared_gateway):
    """The small rig on loopback, with no password. Most tests share it, to save start-ups."""
    yield shared_gateway
    clear_controls(shared_gateway)
    assert "Traceback" not in shared_gateway.log


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    with ExitStack() as pages:
        yield lambda gateway, **device: pages.enter_context(page_of(browser, gateway, **device))
