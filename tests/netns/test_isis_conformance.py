"""docs/conformance.md names tests, which must not be renamed or removed behind its back."""

import re

from harness import ROOT


def test_each_test_that_the_page_names_exists():
    named = set(re.findall(r"`([a-z0-9]+(?:_[a-z0-9]+){2,})`",
                           (ROOT / "docs/conformance.md").read_text()))
    sources = "".join(path.read_text() for path in ROOT.glob("tests/*/test_isis*.*"))
    assert len(named) > 50
    assert named - set(re.findall(r"(?:def |sim_test\()(\w+)", sources)) == set()
