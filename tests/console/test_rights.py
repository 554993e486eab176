"""Who is shown what, by the console and by the status."""

import grpc
import pytest

import partita
from partita.credentials import client_credentials, headers
from partita.v1 import admin_pb2, admin_pb2_grpc
from partita_server import LocalGrid
from partita_server.cli.main import run
from tests.certificates import Authority
from tests.console.traffic import fetch, leader_and_standby, no_election
from tests.support import SMALL, connected, page, wait_for

WORDS = "shop-carts", "cart-7", "payroll", "salary-of-ada"
SEEN = {"admin": WORDS, "reader": WORDS[:2], "nobody": ()}


def words_in(text):
    return tuple(word for word in WORDS if word in text)


def test_every_way_to_the_status_shows_a_token_only_the_keys_that_it_may_read(guarded, capsys):
    local, tls = guarded.local, guarded.tls
    leader, _ = leader_and_standby(local, guarded.grid)
    for name, seen in SEEN.items():
        guarded.warm()
        token = guarded.secrets[name]
        for kind in ("blocking", "asyncio"):
            with connected(kind, local.address, token=token, tls=tls) as grid:
                assert words_in(str(grid.status())) == seen
        for server in (local.hosts[0], leader):
            with client_credentials(None, tls, []).channel(grpc, server.address) as channel:
                ask = admin_pb2_grpc.AdminServiceStub(channel).GetStatus
                assert (
                    words_in(str(ask(admin_pb2.GetStatusRequest(), metadata=headers(token), timeout=20)))
                    == seen
                )
        for form in ([], ["--json"]):
            flags = f"--address={local.address}", f"--token={token}", f"--tls-ca={tls.ca}"
            assert run(["status", *flags, *form]) == 0
            assert words_in(capsys.readouterr().out) == seen


def test_either_coordinator_shows_a_token_only_the_tables_and_keys_that_it_may_read(guarded):
    guarded.warm()
    leader, standby = leader_and_standby(guarded.local, guarded.grid)
    for process in (leader, standby):

        def overview(name, process=process):
            return fetch(process, token=guarded.secrets[name], tls=guarded.tls)

        wait_for(lambda: words_in(overview("admin").text) == WORDS)
        for name, seen in SEEN.items():
            answer = overview(name)
            assert words_in(answer.text) == seen
            assert (answer.json["served_by"], answer.json["status"]["coordinator"]) == (
                process.name,
                leader.name,
            )
            assert any("host-0 joins" in decision["text"] for decision in answer.json["decisions"])


def test_hot_keys_are_in_no_log_and_no_metric(guarded):
    guarded.warm()
    question = {"table": "payroll", "key": "salary-of-ada"}
    for process in guarded.local.coordinators:
        assert fetch(process, "/api/locate", question, guarded.secrets["admin"], guarded.tls).status == 200
    for process in (*guarded.local.hosts, *guarded.local.coordinators):
        told = process.log_path.read_text() + page(process, "/metrics", guarded.tls.ca)[1]
        assert "partita_build_info" in told
        assert [word for word in ("cart-7", "salary", *guarded.secrets.values()) if word in told] == []


def test_without_a_token_in_the_header_there_is_the_page_and_no_data(guarded):
    process, tls, admin = guarded.local.coordinators[0], guarded.tls, guarded.secrets["admin"]
    question = {"table": "payroll", "key": "1"}
    assert fetch(process, "/", tls=tls).status == 200
    for token in (None, admin[:-1]):
        assert fetch(process, f"/api/overview?token={admin}", token=token, tls=tls).status == 401
        assert fetch(process, "/api/locate", question, token, tls).status == 401
    assert fetch(process, "/api/locate", question, guarded.secrets["reader"], tls).status == 403
    with pytest.raises(ConnectionError):
        fetch(process, token=admin)


def test_with_mutual_tls_a_viewer_needs_a_certificate(tmp_path):
    authority = Authority()
    tls = authority.issue(tmp_path / "server", server_name="localhost")
    with LocalGrid(1, config=SMALL, tls=tls, mutual_tls=True) as local:
        assert (
            fetch(local.coordinators[0], tls=authority.issue(tmp_path / "client", ["viewer"])).status == 200
        )
        with pytest.raises(OSError):
            fetch(local.coordinators[0], tls=partita.Tls(tls.ca))


def test_a_standby_says_that_it_has_no_leader_and_then_shows_the_grid_as_its_own(guarded):
    """It comes last, since it leaves the grid without a standby."""
    leader, standby = leader_and_standby(guarded.local, guarded.grid)

    def overview():
        return fetch(standby, token=guarded.secrets["reader"], tls=guarded.tls).json

    wait_for(lambda: overview().get("problem") == "")
    with no_election(guarded.local):
        leader.kill()
        wait_for(lambda: leader.address in overview()["problem"])
        assert overview()["status"]["coordinator"] == leader.name
    wait_for(lambda: overview()["status"]["coordinator"] == standby.name)
    assert overview()["problem"] == "" and "payroll" not in str(overview())
