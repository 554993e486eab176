"""A large grid converges after each change. `run` itself checks the invariants and the placement."""

import pytest

from partita_server.coordinator import goals
from partita_server.record import MAX_RECORD_BYTES
from tests.simulation.large import Shape, run
from tests.simulation.world import ViolationError

SINGLE_CHANGES = "a join", "a death", "a drain", "a failover in mid-join"


@pytest.mark.parametrize(
    "shape",
    [
        pytest.param(Shape(hosts=15, partitions=128), id="small"),
        pytest.param(Shape(hosts=15, partitions=128, real_hosts=True), id="real", marks=pytest.mark.long),
        pytest.param(Shape(), id="full", marks=[pytest.mark.long, pytest.mark.timeout(900)]),
    ],
)
def test_each_change_converges_with_few_copies_and_a_record_that_fits(shape):
    steps = {step.name: step for step in run(shape)}
    assert not steps.pop("at rest").samples["record"]
    for step in steps.values():
        assert 0 < max(step.samples["record"]) <= MAX_RECORD_BYTES
    assert steps.pop("forming").copies == 0
    for step in steps.values():
        assert step.copies >= step.least_copies > 0
    assert steps["a join"].copies == 2 * shape.partitions // (shape.hosts + 1)
    # The bound leaves out zones, which can call for a copy more.
    for name in SINGLE_CHANGES:
        assert steps[name].copies <= 1.1 * steps[name].least_copies


def test_a_placement_that_ignores_zones_is_caught(monkeypatch):
    monkeypatch.setattr(goals, "_candidates", lambda hosts: tuple(goals.Candidate(*h[:2]) for h in hosts))
    with pytest.raises(ViolationError, match="share a zone"):
        list(run(Shape(hosts=9, partitions=64)))
