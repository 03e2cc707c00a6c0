import pytest

from tests.support.link import VirtualBench


@pytest.fixture(params=["virtual", "firmware"])
def bench_type(request):
    """Every test that takes this runs against both boards, so that they cannot drift apart."""
    if request.param == "virtual":
        return VirtualBench
    from tests.simulator.board import SimulatedBoard

    return SimulatedBoard
