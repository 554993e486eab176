"""Skips what this machine can't run, and says why. In CI, where a skip would pass unseen, it fails."""

import os

import pytest

from tests.chaos import needs


def _require(why_not):
    if why_not and os.environ.get("CI") == "true":
        pytest.fail(f"{why_not}; with CI=true this test may not be skipped", pytrace=False)
    if why_not:
        pytest.skip(why_not)


@pytest.fixture
def with_checker():
    _require(needs.why_no_checker())


@pytest.fixture
def with_namespaces():
    _require(needs.why_no_namespaces())
