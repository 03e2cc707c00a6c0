"""The address that a MultiSync leader gives for itself, between two hosts."""

import pytest

from tests.support.gateway import Gateway
from tests.support.namespaces import Network

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("send_to", ["10.77.0.2", "10.77.0.255"], ids=["unicast", "broadcast"])
def test_a_leader_on_every_interface_announces_the_address_that_followers_see(tmp_path, send_to):
    config = {
        "shows": {},
        "multisync": {"role": "lead", "send_to": [send_to]},
        "boards": [{"model": "nano", "strings": [{"lane": 0, "pixels": 2}]}],
    }
    with Network() as network:
        leader, follower = network.host("10.77.0.1/24"), network.host("10.77.0.2/24")
        listener = follower.socket()
        listener.bind(("0.0.0.0", 32320))
        with leader.entered(), Gateway(tmp_path, config):
            assert list(listener.recv(1500)[15:19]) == [10, 77, 0, 1]
