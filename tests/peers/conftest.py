"""Every test here gets a private network."""

import pytest

from tests.support.namespaces import Network


@pytest.fixture
def network():
    with Network() as network:
        yield network


@pytest.fixture
def console(network):
    return network.host("10.77.0.1/24")


@pytest.fixture
def node(network):
    return network.host("10.77.0.2/24")
