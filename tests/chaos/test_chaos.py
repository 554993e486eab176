"""The short chaos run: each kind of fault once. Only `make chaos` has the clients at full pace, and judges
memory, after a warm-up."""

import pytest

from tests.chaos.evidence import kept_on_failure
from tests.chaos.run import run


@pytest.mark.usefixtures("with_checker", "with_namespaces")
@pytest.mark.long
def test_histories_are_linearizable_through_every_kind_of_fault(template):
    with kept_on_failure("short") as folder:
        assert run(folder, seconds=0, seed=1, longest_pause=0.3, template=template).problems == []
