"""The commands in docs/stubs.md give the replies that it shows."""

import re
import subprocess

import pytest

from tests.clients.programs import ROOT
from tests.cluster.tools import TOOLS
from tests.support import skip_or_fail

# Building grpcurl takes longer than `make test` can spare.
pytestmark = pytest.mark.long

PAGE = (ROOT / "docs/stubs.md").read_text().replace("\\\n", "")
EXAMPLES = re.findall(r"^\$ (grpcurl .*)\n(.*)", PAGE, re.MULTILINE)
PLAIN = [(command, reply) for command, reply in EXAMPLES if "-plaintext" in command]


def check(examples, environment):
    skip_or_fail(not (TOOLS / "grpcurl").exists() and "grpcurl is not built; `make grpcurl` needs Go")
    assert len(examples) >= 9
    for command, reply in examples:
        run = subprocess.run(
            ["sh", "-c", command.replace("127.0.0.1:7400", environment["PARTITA_ADDRESS"])],
            env=environment | {"PATH": f"{TOOLS}:{environment['PATH']}"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=60,
        )
        pattern = ".*".join(map(re.escape, "".join(reply.split()).split("…")))
        assert re.fullmatch(pattern, "".join(run.stdout.split())), f"{command}\n{run.stdout}"
        assert (run.returncode != 0) == ("Code:" in reply), command


def test_without_tokens_or_tls(unsecured):
    check(PLAIN, unsecured)


def test_with_the_flags_for_tls_and_a_token(secure):
    flags = re.search(r"grpcurl (-cacert .* -H '.*') ", PAGE)[1]
    check([(command.replace("-plaintext", flags), reply) for command, reply in EXAMPLES], secure.environment)
