"""The processes of Hazelcast and Ignite: the programs in `benchmarks/jvm`, built on first use."""

import hashlib
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from benchmarks.plan import BenchmarkError
from benchmarks.systems.base import Client, Style, either_client
from benchmarks.systems.processes import ServerProcess
from benchmarks.waiting import until

NODES = 3
TABLE = "bench"
# A JVM takes this many warm-up rounds to compile its hot paths.
WARM_UP_ROUNDS = 4
SOURCES = Path(__file__).resolve().parent.parent / "jvm"
BUILT = SOURCES.parent.parent / "build" / "peers"
COPY_LIBRARIES = "org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies"

# Both ask for these, and are slower or do not start without them.
_OPENED = {
    "java.base": "java.io java.lang java.lang.invoke java.math java.net java.nio java.time java.util "
    "java.util.concurrent java.util.concurrent.atomic java.util.concurrent.locks jdk.internal.access "
    "jdk.internal.misc jdk.internal.ref sun.nio.ch sun.reflect.generics.reflectiveObjects sun.util.calendar",
    "java.management": "com.sun.jmx.mbeanserver sun.management",
    "jdk.management": "com.sun.management.internal",
}
OPTIONS = [
    "-Xms1g",
    "-Xmx1g",
    "-XX:+UseG1GC",
    "-Djava.net.preferIPv4Stack=true",
    "--add-modules=java.se",
    *(
        f"--add-opens={module}/{name}=ALL-UNNAMED"
        for module, names in _OPENED.items()
        for name in names.split()
    ),
]


def _run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"{command[0]} failed: {' '.join((done.stderr + done.stdout).split())[:400]}")
    return done.stdout


@cache
def class_path() -> str:
    if not all(map(shutil.which, ("java", "javac", "mvn"))):
        raise BenchmarkError(
            "Java 17 and Maven are needed; install them with: sudo apt-get install default-jdk-headless maven"
        )
    sources = sorted(path for path in SOURCES.iterdir() if path.is_file())
    folder = BUILT / hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    if not (folder / "Node.class").exists():
        _run("mvn", "-B", "-q", "-f", SOURCES / "pom.xml", COPY_LIBRARIES, f"-DoutputDirectory={folder}")
        _run("javac", "-proc:none", "-cp", folder / "*", "-d", folder, *SOURCES.glob("*.java"))
    return f"{folder}:{folder / '*'}"


def describe(library: str) -> str:
    [jar] = Path(class_path().partition(":")[0]).glob(f"{library}-*.jar")
    return (
        f"{jar.stem.rpartition('-')[2]} on {_run('java', '--version').splitlines()[0]}, G1, a heap of 1 GiB"
    )


class Node(ServerProcess):
    def __init__(self, cleanup: ExitStack, program: str, ports: Sequence[int]) -> None:
        super().__init__(cleanup, program, ["java", *OPTIONS, "-cp", class_path(), program, *map(str, ports)])

    def _answers(self) -> list[str]:
        return re.findall(r"^answer (\d+)\n", self.log(), re.MULTILINE)

    async def ask(self, word: str) -> int:
        before = len(self._answers())
        self.tell(word)
        await until(lambda: len(self._answers()) > before, f"a JVM to tell its {word}")
        return int(self._answers()[-1])


async def settle(nodes: Sequence[Node]) -> None:
    async def is_settled() -> bool:
        return all([await node.ask("nodes") == NODES for node in nodes])

    await until(is_settled, "the JVMs to form a cluster")


class JvmCluster:
    def __init__(self, nodes: Sequence[Node], client: Client, blocking: Client) -> None:
        self.client = client
        self.pids = [node.pid for node in nodes]
        self._nodes = nodes
        self._blocking = blocking

    def ways(self, style: Style) -> Mapping[str, Client]:
        return either_client(style, self.client, self._blocking)

    async def settle(self) -> None:
        """Backups are synchronous."""

    async def copies(self) -> int:
        return sum([await node.ask("copies") for node in self._nodes])

    async def held_bytes(self) -> int:
        """What is live after a full collection, on and off the heap. A JVM's resident size tells of its
        settings."""
        return sum([await node.ask("live-bytes") for node in self._nodes])

    async def accounted_bytes(self) -> Mapping[str, int]:
        return {}
