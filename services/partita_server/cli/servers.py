"""The commands that run servers: `host`, `coordinator` and `up`."""

import signal
import socket
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from partita.credentials import is_ip
from partita.errors import RefusedError
from partita.limits import DEFAULT_PORT, MAX_HOSTS
from partita.policies import Persistence
from partita.transport import parse_addresses
from partita_server.cli.arguments import (
    TlsCa,
    TlsCert,
    TlsKey,
    TlsServerName,
    checked,
    flag,
    flag_group,
    tls_from,
)
from partita_server.cli.connection import forget_other_grids
from partita_server.cli.failures import WrongUseError
from partita_server.cli.output import say
from partita_server.config import GridConfig, parse_size

if TYPE_CHECKING:
    from partita_server.serving import Listen

COORDINATOR_PORT = 7390


def _addresses(text: str) -> str:
    parse_addresses(text)
    return text


def _advertised(text: str) -> str:
    """Kubernetes tells a pod its IPv6 address without brackets."""
    return _addresses(f"[{text}]" if ":" in text and is_ip(text) else text)


def _size(name: str, text: str) -> Any:
    return flag(name, text, parser=checked(parse_size), metavar="SIZE")


Name = Annotated[str | None, flag("name", "A name for people. Default: the machine's, with the port.")]
Port = Annotated[int, flag("port", "The gRPC port.", min=1, max=65535)]
FunctionsPath = Annotated[
    str, flag("functions-path", "Folders with the modules under `functions`, as in PATH.")
]
WithParent = Annotated[bool, flag("stop-with-parent", "Exit when standard input ends.", hidden=True)]
Config = Annotated[Path | None, flag("config", "A grid.yaml.")]


def _serving(
    bind: Annotated[str, flag("bind", "The IP address to listen on.")] = "127.0.0.1",
    metrics_port: Annotated[
        int | None, flag("metrics-port", "Serve /metrics, /livez and /readyz on this port.", min=1, max=65535)
    ] = None,
    tokens: Annotated[Path | None, flag("tokens", "A folder with access.yaml and the secrets.")] = None,
    tls_ca: TlsCa = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    tls_server_name: TlsServerName = None,
    tls_mutual: Annotated[bool, flag("tls-mutual", "Demand a certificate of every caller.")] = False,
    insecure: Annotated[
        bool, flag("insecure", "Allow listening beyond loopback, open to all who can connect.")
    ] = False,
    log_format: Annotated[
        Literal["auto", "json", "plain"], flag("log-format", "auto is JSON in a pod.")
    ] = "auto",
) -> "Listen":
    from partita_server.security import Security
    from partita_server.serving import Listen, StartError
    from partita_server.serving.logs import start_logging

    security = Security(tokens, tls_from(tls_ca, tls_cert, tls_key, tls_server_name), tls_mutual)
    listen = Listen(bind, 0, metrics_port, insecure, security)
    try:
        listen.check()
    except (StartError, RefusedError) as error:
        raise WrongUseError(str(error)) from None
    start_logging(log_format)
    return listen


serves = flag_group("listen", _serving)


@serves
def host(
    listen: "Listen",
    coordinators: Annotated[
        str, flag("coordinators", "host:port[,host:port...]", parser=checked(_addresses))
    ] = f"127.0.0.1:{COORDINATOR_PORT}",
    name: Name = None,
    port: Port = DEFAULT_PORT,
    direct_port: Annotated[
        int | None,
        flag("direct-port", "For a grid with `direct: true`. Default: --port plus 1000.", min=1, max=65535),
    ] = None,
    advertise: Annotated[
        str | None,
        flag("advertise", "host[:port] at which others reach this host.", parser=checked(_advertised)),
    ] = None,
    zone: Annotated[str, flag("zone", "Copies are kept in different zones.")] = "",
    node: Annotated[str, flag("node", "Within a zone, copies are kept on different nodes.")] = "",
    lite: Annotated[bool, flag("lite", "Hold no partitions; only forward.")] = False,
    memory: Annotated[int | None, _size("memory", "The memory budget, such as 2GiB.")] = None,
    memory_limit: Annotated[
        int | None, _size("memory-limit", "The container's limit, from which a budget is derived.")
    ] = None,
    data_dir: Annotated[Path | None, flag("data-dir", "A folder of its own, for persistent spaces.")] = None,
    pod_uid: Annotated[str, flag("pod-uid", "The pod's UID, by which the coordinator finds it.")] = "",
    functions_path: FunctionsPath = "",
    stop_with_parent: WithParent = False,
) -> None:
    """Run one host.

    SIGTERM hands its partitions over before it exits. SIGQUIT only flushes its data folder.
    """
    from partita_server.host.server.process import HostOptions, serve_host
    from partita_server.serving import run_process

    listen = listen._replace(port=port)
    if advertise is None and listen.bind in ("0.0.0.0", "::"):
        raise typer.BadParameter(
            f"others can't connect to {listen.bind}; add --advertise", param_hint="--bind"
        )
    if 0 in (memory, memory_limit):
        hint = "--memory" if memory == 0 else "--memory-limit"
        raise typer.BadParameter("the budget must be above 0", param_hint=hint)
    options = HostOptions(
        name or f"{socket.gethostname()}-{port}",
        listen,
        parse_addresses(advertise or listen.address, port)[0],
        parse_addresses(coordinators, COORDINATOR_PORT),
        zone,
        node,
        lite,
        memory,
        memory_limit,
        pod_uid,
        functions_path,
        data_dir,
        direct_port,
    )
    run_process(partial(serve_host, options), stop_with_parent)


@serves
def coordinator(
    listen: "Listen",
    store: Annotated[
        Path | None,
        flag("store", "The SQLite file that all the grid's coordinators share. Default: grid.db."),
    ] = None,
    kubernetes: Annotated[
        str | None, flag("kubernetes", "Use Kubernetes as the store, for this StatefulSet of hosts.")
    ] = None,
    namespace: Annotated[str | None, flag("namespace", "The StatefulSet's. Default: the pod's.")] = None,
    kubeconfig: Annotated[Path | None, flag("kubeconfig", "For a coordinator outside the cluster.")] = None,
    config: Config = None,
    functions_path: FunctionsPath = "",
    name: Name = None,
    port: Port = COORDINATOR_PORT,
    console_port: Annotated[
        int | None, flag("console-port", "Serve the console on this port.", min=1, max=65535)
    ] = None,
    advertise: Annotated[
        str | None,
        flag(
            "advertise", "host[:port] at which the other coordinators reach it.", parser=checked(_advertised)
        ),
    ] = None,
    stop_with_parent: WithParent = False,
) -> None:
    """Run one coordinator. Of those that share a store, one leads."""
    from partita_server.coordinator.server import CoordinatorServer
    from partita_server.files import read_config
    from partita_server.serving import run_process
    from partita_server.store.sqlite import SqliteStore

    listen = listen._replace(port=port)
    parsed = read_config(config) if config else GridConfig()
    name = name or f"{socket.gethostname()}-{port}"
    if kubernetes and store:
        raise typer.BadParameter("give it or --kubernetes, not both", param_hint="--store")
    # Coordinators that share a file are on one machine.
    reachable = listen._replace(bind={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listen.bind, listen.bind))
    more = functions_path, parse_addresses(advertise or reachable.address, port)[0], console_port
    if kubernetes:
        from partita_server.kubernetes.api import Api
        from partita_server.kubernetes.pod_watch import PodWatch
        from partita_server.store.kubernetes import KubernetesStore

        api = Api(kubeconfig, namespace)
        server = CoordinatorServer(
            name, listen, KubernetesStore(api, kubernetes), parsed, PodWatch(api, kubernetes), *more
        )
    elif kubeconfig:
        raise typer.BadParameter("it is of no use without --kubernetes", param_hint="--kubeconfig")
    else:
        server = CoordinatorServer(name, listen, SqliteStore(store or Path("grid.db")), parsed, None, *more)
    run_process(server.serve, stop_with_parent)


def up(
    hosts: Annotated[int, typer.Option(min=1, help="How many hosts.")] = 3,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The first host's port; the others follow.")
    ] = DEFAULT_PORT,
    config: Annotated[Path | None, typer.Option(help="A grid.yaml.")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Keep the grid here between runs, with its entries.")
    ] = None,
) -> None:
    """Run a grid on loopback until Ctrl-C."""
    import partita
    from partita_server.local import LocalGrid

    if hosts > MAX_HOSTS:
        raise typer.BadParameter(f"a grid may have {MAX_HOSTS} hosts", param_hint="--hosts")
    forget_other_grids()
    persistence: Persistence | None = "sync" if data_dir else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with LocalGrid(hosts, config=config, data_dir=data_dir, port=port, persistence=persistence) as local:
            with partita.connect(local.address) as grid:
                status = grid.status()
            lost = sum(len(space["lost"]) for space in status["spaces"])
            say(f"The grid is up at {local.address}")
            for process in (*local.hosts, *local.coordinators):
                say(f"  {process.name:<14} {process.address:<16} pid {process.pid:<8} {process.metrics_url}")
            say(f"The console is at {local.console_url}")
            say(f"Logs are in {local.data_dir / 'logs'}")
            flag = "" if port == DEFAULT_PORT else f" --address 127.0.0.1:{port}"
            if lost:
                say(
                    f"The last run's entries that were not on disk are gone, so {lost} partitions are lost. "
                    f"Run `partita lost reset{flag}`."
                )
            for space in status["spaces"] if data_dir else ():
                if space["persistence"] == "none":
                    say(f"Note: the space {space['name']!r} is not persistent")
            for warning in status["warnings"]:
                say(f"Note: {warning}")
            say(f"Try `partita put greetings hello world{flag}`. Ctrl-C stops the grid.")
            threading.Event().wait()
    except KeyboardInterrupt:
        say("Stopped.")
