"""Tokens and certificates change under a running grid, and no process restarts."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import partita
from partita.credentials import headers
from partita.v1 import map_pb2, map_pb2_grpc
from partita_server import LocalGrid
from tests.certificates import Authority, replace_file, write_tokens
from tests.security.conftest import RIGHTS
from tests.security.test_rights import METHODS, channel_to, outcome
from tests.support import FEW, Counters, frozen, grid_over, key_on, metric, wait_for


def servers(local):
    return *local.hosts, *local.coordinators


def knows(own, token):
    """Whether each server does."""
    status = next(method for method in METHODS if method.name == "GetStatus")
    answers = set()
    for process in servers(own.local):
        with channel_to(process, own.tls) as channel:
            answers.add(outcome(channel, status, token) != "UNAUTHENTICATED")
    return answers


def fails(call, kind):
    try:
        call()
    except kind:
        return True
    return False


@pytest.mark.both_links
def test_rights_change_on_streams_that_are_open(own):
    folder, address = own.folder / "tokens", own.local.address
    with (
        partita.connect(address, token=own.secrets["writer"], tls=own.tls) as writer,
        partita.connect(address, token=own.secrets["reader"], tls=own.tls) as reader,
        channel_to(own.local.hosts[0], own.tls) as channel,
    ):
        writer.table("shop-a").put(1, 1)
        assert reader.table("shop-a").get(1) == 1
        request, token = map_pb2.WatchPartitionMapRequest(), headers(own.secrets["reader"])
        maps = map_pb2_grpc.MapServiceStub(channel).WatchPartitionMap(request, metadata=token, timeout=60)
        next(maps)

        replace_file(folder / "access.yaml", b"tokens: [")
        wait_for(lambda: metric(own.local.hosts[0], "partita_secrets_stale", own.tls.ca) == 1)
        assert reader.table("shop-a").get(1) == 1
        wait_for(lambda: "are not used: access.yaml: line 1" in own.local.hosts[0].log_path.read_text())

        write_tokens(folder, {"admin": RIGHTS["admin"], "writer": {"read": "shop-*"}})
        wait_for(lambda: knows(own, own.secrets["reader"]) == {False})
        assert metric(own.local.hosts[0], "partita_secrets_stale", own.tls.ca) == 0
        assert writer.table("shop-a").get(1) == 1
        assert fails(lambda: writer.table("shop-a").put(1, 2), partita.AccessDeniedError)
        assert fails(lambda: reader.table("shop-a").get(1), partita.UnauthenticatedError)
        with partita.connect(address, token=own.secrets["admin"], tls=own.tls) as admin:
            admin.create_table("makes-a-new-map")
        with pytest.raises(grpc.RpcError, match="does not know this token"):
            next(maps)


@pytest.mark.both_links(long=True)
def test_every_secret_and_the_authority_are_replaced_under_load_and_no_call_fails(own):
    local, folder, old, new = own.local, own.folder, own.authority, Authority()
    pids, token_file = [process.pid for process in servers(local)], folder / "client" / "token"
    replace_file(token_file, own.secrets["writer"].encode())

    def certificates(issuer, trusting, days):
        issuer.issue(folder / "server", trusting=trusting, days=days)
        expiry = partita.tls.check_pem(
            partita.Tls(None, *(folder / "server" / n for n in ("tls.crt", "tls.key"))).read()
        )
        issuer.issue(folder / "client", ["some-client"], trusting=trusting)
        (both := folder / "both.crt").write_bytes(old.pem + new.pem)
        name = "partita_certificate_expiry_timestamp_seconds"
        wait_for(lambda: {metric(process, name, both) for process in servers(local)} == {expiry.expires_at})

    def secrets(**lines):
        for name, content in lines.items():
            replace_file(folder / "tokens" / name, "\n".join(content).encode())

    with (
        partita.connect(local.address, token=token_file, tls=own.tls) as grid,
        Counters(grid.table("shop-n").increment, threads=2) as counters,
    ):
        certificates(old, [old, new], 31)
        certificates(new, [old, new], 32)
        certificates(new, [new], 33)
        grid_secret, writer = "the-new-secret-of-the-grid", "the-new-secret-of-the-writer"
        secrets(grid=[own.secrets["grid"], grid_secret], writer=[own.secrets["writer"], writer])
        wait_for(lambda: knows(own, writer) == knows(own, grid_secret) == {True})
        replace_file(token_file, writer.encode())
        logs = lambda: [p.log_path.read_text().count("tokens files have changed") for p in servers(local)]  # noqa: E731
        before = logs()
        secrets(grid=[grid_secret, own.secrets["grid"]])
        wait_for(lambda: all(now > then for now, then in zip(logs(), before)))
        secrets(grid=[grid_secret], writer=[writer])
        wait_for(lambda: knows(own, own.secrets["grid"]) == knows(own, own.secrets["writer"]) == {False})
        counters.make_progress()
        assert [process.pid for process in servers(local)] == pids

        # The newcomer has only ever known the new ones, and every link to it is made with them.
        local.add_host()
        local.wait_balanced()
        counters.hurry()
        local.hosts[0].kill()
        counters.make_progress()
        assert len(grid.status()["hosts"]) >= 2
    with partita.connect(local.address, token=writer, tls=own.tls) as grid:
        counters.check(grid.table("shop-n"))
    with pytest.raises(partita.UnavailableError, match=r"hung up|Broken pipe|reset"):
        partita.connect(
            local.hosts[0].address, 1, token=writer, tls=old.issue(folder / "outdated", trusting=[new])
        )


@pytest.mark.both_links(long=True)
def test_a_lone_call_whose_secret_is_withdrawn_before_its_reply_goes_on_with_the_new_one(tmp_path, link):
    secret, token_file = write_tokens(tmp_path / "t", RIGHTS)["admin"], tmp_path / "token"
    replace_file(token_file, secret.encode())
    config = FEW | {"timing": {"lease": 30, "failure_timeout": 30}}
    with (
        grid_over(link, 2, config, tokens=tmp_path / "t") as local,
        partita.connect(local.address, timeout=20, token=token_file) as grid,
        ThreadPoolExecutor() as pool,
    ):
        table, key = grid.table("t"), key_on(grid, "t", "host-0")
        table.put(key, 0)
        with frozen(local.hosts[1]):
            call = pool.submit(table.increment, key)
            wait_for(lambda: metric(local.hosts[0], "partita_replication_lag_seconds") > 0.3)
            for path in (tmp_path / "t" / "admin", token_file):
                replace_file(path, b"a-new-secret-for-admin")
            wait_for(lambda: "have changed" in local.hosts[0].log_path.read_text())
        assert call.result() == table.get(key) == 1


def test_a_key_that_does_not_fit_leaves_the_last_certificate_in_use(own):
    host, other = own.local.hosts[0], own.authority.issue(own.folder / "other")
    shutil.copy(other.key, own.folder / "server" / "tls.key")
    wait_for(lambda: "does not belong to the certificate" in host.log_path.read_text())
    assert metric(host, "partita_secrets_stale", own.tls.ca) == 1
    with partita.connect(host.address, token=own.secrets["admin"], tls=own.tls) as grid:
        assert grid.table("t").put(1, 1)


def test_with_certificates_alone_a_client_is_still_not_one_of_the_grid(tmp_path):
    authority = Authority()
    # As in Kubernetes: hosts advertise addresses that are in no certificate.
    tls = authority.issue(tmp_path / "server", ["localhost"], server_name="localhost")
    client = authority.issue(tmp_path / "client", ["some-client"])
    with LocalGrid(2, config=FEW, tls=tls, mutual_tls=True) as local:
        seed = local.hosts[0].address.replace("127.0.0.1", "localhost")
        with partita.connect(seed, tls=client) as grid:
            grid.table("t").put_many(dict.fromkeys(range(50), 1))
            assert not any(channel.forwarded for channel in grid._driver.router.dialer.channels)
        named = partita.Tls(client.ca, client.cert, client.key, "localhost")
        for method in METHODS:
            if method.name in ("Peer", "Control"):
                process = local.hosts[0] if method.name == "Peer" else local.coordinators[0]
                with channel_to(process, named) as as_client, channel_to(process, tls) as as_grid:
                    assert outcome(as_client, method, None) == "PERMISSION_DENIED"
                    assert outcome(as_grid, method, None) == "INVALID_ARGUMENT"
        stranger = Authority().issue(tmp_path / "stranger")
        for address, wrong, cause in (
            (seed, None, "may want TLS|reset"),
            (seed, partita.Tls(client.ca), "client certificate|Broken pipe|reset"),
            (seed, stranger, "not trusted"),
            (local.hosts[0].address, client, "for another name"),
        ):
            with pytest.raises(partita.UnavailableError, match=cause):
                partita.connect(address, 1, tls=wrong)
