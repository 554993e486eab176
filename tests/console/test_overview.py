"""What the leader makes of its hosts' reports, and how often."""

import asyncio
from types import SimpleNamespace

from partita.credentials import Credentials
from partita_server.console import feed
from partita_server.coordinator import journal
from partita_server.coordinator.draft import Draft
from tests.console.leaders import Led


def small_grid():
    led = Led({"spaces": {"default": {"partitions": 7}}, "tables": {"orders": {}}})
    led.join(3)
    return led


def test_a_key_that_several_hosts_answer_for_has_their_rates_added():
    (hot,) = small_grid().overview().status.hottest_keys
    assert (hot.table, hot.key, hot.operations_per_second) == ("orders", "1", 15)


def test_no_hot_key_is_told_while_a_host_would_pass_it_on_to_anybody():
    led = small_grid()
    led.report(older={"host-1"})
    status = led.overview().status
    assert status.hottest_partitions and not status.hottest_keys


def test_the_steps_of_a_rebalance_are_added_up_and_push_out_no_other_decision():
    led, kept = small_grid(), journal.Journal()
    kept.add(["host-9 is down"], 1, 0)
    for now in range(10):
        draft = Draft(led.leader.record)
        draft.partition_decisions.update({("default", f"to host-{now}-{n}"): 1 for n in range(20)})
        draft.partition_decisions["default", "promoted"] = 2
        kept.add_draft(draft, now)
    texts = [decision.text for decision in kept.recent(10)]
    assert len(texts) == journal.MOST_KEPT + 1 and texts[-1] == "host-9 is down"
    assert [text for text in texts if "promoted" in text] == ["20 partitions of 'default': promoted"]


async def test_viewers_share_an_overview_that_is_made_in_slices_and_seldom_if_it_is_costly(monkeypatch):
    clock, leader, turns = SimpleNamespace(now=0, used=0), small_grid().leader, []
    overview = leader.overview

    def costly(now):
        clock.used += 9.5 * feed.LOOP_SHARE
        asyncio.get_running_loop().call_soon(turns.append, "other work")
        made = yield from overview(now)
        turns.append(now)
        return made

    monkeypatch.setattr(leader, "overview", costly)
    monkeypatch.setattr(feed, "monotonic", lambda: clock.now)
    monkeypatch.setattr(feed, "thread_time", lambda: clock.used)
    source = feed.Feed(SimpleNamespace(leader=leader), "coordinator-0", Credentials())
    for second in range(25):
        clock.now = second
        await asyncio.gather(source.latest(), source.latest())
    assert turns == ["other work", 0, "other work", 10, "other work", 20]
