"""Whom a host's direct port admits, and what it does with the rest."""

import ssl
from contextlib import ExitStack, closing
from functools import partial

import pytest

import partita
from partita.limits import KIB
from partita.tls import check_pem, ssl_context
from partita.v1 import batch_pb2 as pb
from partita_server.host.server.peer_links import PEER_METHOD
from partita_server.rights import OWN_PROCESS
from tests.certificates import Authority
from tests.direct.raw import HEARTBEAT, MESSAGE, OPENING, Raw, answer_to, frame, opening
from tests.limits.streams import hello
from tests.security.conftest import secure_grid
from tests.support import FEW, direct_streams, wait_for


def opening_as(secrets, who, *rest, **more):
    return opening(*rest, authorization=f"Bearer {secrets[who]}", **more)


def context_for(tls):
    return ssl_context(ssl.PROTOCOL_TLS_CLIENT, check_pem(tls.read()), verifies=True)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    for made in secure_grid(tmp_path_factory.mktemp("direct"), 2, FEW, "direct"):
        with partita.connect(made.local.address, token=made.secrets["admin"], tls=made.tls) as made.grid:
            made.host, made.context = made.local.hosts[0], context_for(made.tls)
            ports = {host["name"]: host["direct_port"] for host in made.grid.status()["hosts"]}
            made.port = ports[made.host.name]
            made.open = partial(opening_as, made.secrets)
            yield made
            assert [host["state"] for host in made.grid.status()["hosts"]] == ["up", "up"]


def test_an_opening_is_admitted_as_a_grpc_stream_would_be(secure):
    for data, reason, cause in [
        (secure.open("nobody"), "ACCEPTED", ""),
        (secure.open("grid", PEER_METHOD), "ACCEPTED", ""),
        (secure.open("nobody", version=2), "ACCEPTED", ""),
        (opening(), "UNAUTHENTICATED", "needs a token"),
        (opening(authorization="Bearer wrong"), "UNAUTHENTICATED", "does not know"),
        (secure.open("admin", PEER_METHOD), "ACCESS_DENIED", "grid's own processes"),
        (opening(partita_grid_id="other"), "UNAVAILABLE", "another grid"),
        (secure.open("admin", "/partita.v1.DataService/Get"), "INVALID_REQUEST", "batch streams alone"),
        (secure.open("admin", version=0), "INVALID_REQUEST", "version 1"),
        (frame(OPENING, b"\xff"), "INVALID_REQUEST", "not valid"),
        (opening(padding="x" * 8 * KIB), "LIMIT_EXCEEDED", "8,192 bytes"),
        (frame(MESSAGE, hello().SerializeToString()), "INVALID_REQUEST", "not a frame"),
        (b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", "INVALID_REQUEST", "gRPC has another port"),
    ]:
        answer = answer_to(secure.port, data, secure.context)
        assert answer[0] == reason and cause in answer[1], (data[:60], answer)


def test_each_call_is_checked_and_names_no_rights_of_its_own(secure):
    count = {"operation": pb.OPERATION_COUNT, "table": "shop-x", "partitions": [0]}
    request = pb.BatchRequest(calls=[count, count | {"rights": OWN_PROCESS.encoded}])
    with closing(Raw(secure.port, secure.context)) as raw:
        raw.socket.sendall(secure.open("nobody") + frame(MESSAGE, hello().SerializeToString()))
        assert raw.answer() == ("ACCEPTED", "")
        assert pb.BatchResponse.FromString(raw.answer()).map.grid_id == secure.grid.status()["grid_id"]
        raw.socket.sendall(frame(MESSAGE, request.SerializeToString()))
        first, second = pb.BatchResponse.FromString(raw.answer()).replies
    assert "lacks the read right" in first.failure.message
    assert "only for the grid's own processes" in second.failure.message


def test_with_mutual_tls_nothing_is_said_to_a_caller_without_a_trusted_certificate(secure, tmp_path):
    stranger = Authority().issue(tmp_path, trusting=[secure.authority])
    for tls in (None, partita.Tls(secure.tls.ca), stranger):
        try:
            answer = answer_to(secure.port, secure.open("admin"), tls and context_for(tls))
        except ssl.SSLError:
            answer = "ENDED", ""
        assert answer == ("ENDED", "")


def test_connections_that_fall_silent_are_ended_and_hold_nobody_up(secure):
    def streams():
        return direct_streams(secure.host, "client", secure.tls.ca)

    with ExitStack() as stack:
        before_tls = [stack.enter_context(closing(Raw(secure.port))) for _ in range(20)]
        unopened, halfway, quiet, beating = (
            stack.enter_context(closing(Raw(secure.port, secure.context))) for _ in range(4)
        )
        halfway.socket.sendall(secure.open("admin")[:-1])
        for raw in (quiet, beating):
            raw.socket.sendall(secure.open("admin"))
            assert raw.answer() == ("ACCEPTED", "")
        assert answer_to(secure.port, secure.open("admin"), secure.context) == ("ACCEPTED", "")
        for _ in range(4):
            assert beating.next_frame() == (HEARTBEAT, b"")
            beating.socket.sendall(frame(HEARTBEAT))
        assert {raw.answer() for raw in (*before_tls, unopened, halfway, quiet)} == {("ENDED", "")}
        beating.socket.sendall(frame(MESSAGE, hello().SerializeToString()))
        assert pb.BatchResponse.FromString(beating.answer()).HasField("map")
        assert streams() >= 1
    wait_for(lambda: streams() == 0)
