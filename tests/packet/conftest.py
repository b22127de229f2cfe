"""One router for each mode, shared by all packet tests."""

import pytest

from harness import Lab
from packet.rig import Rig


@pytest.fixture(scope="package", params=["xdp", "xdp-generic", "tc"])
def rig(request, needs_root):
    with Lab() as lab:
        yield Rig(lab, request.param)
