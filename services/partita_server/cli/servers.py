"""The commands that run servers: `host`, `coordinator` and `up`."""

import signal
import socket
import threading
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from partita.limits import DEFAULT_PORT
from partita.transport import parse_addresses
from partita_server.cli.arguments import checked
from partita_server.cli.failures import WrongUseError
from partita_server.cli.output import say
from partita_server.config import GridConfig, parse_size

if TYPE_CHECKING:
    from partita_server.serving import Listen

COORDINATOR_PORT = 7390


def _addresses(text: str) -> str:
    parse_addresses(text)
    return text


def _flag(name: str, text: str, **more: Any) -> Any:
    return typer.Option(f"--{name}", envvar=f"PARTITA_{name.upper().replace('-', '_')}", help=text, **more)


Name = Annotated[str | None, _flag("name", "A name for people. Default: the machine's, with the port.")]
Bind = Annotated[str, _flag("bind", "The IP address to listen on.")]
Port = Annotated[int, _flag("port", "The gRPC port.", min=1, max=65535)]
MetricsPort = Annotated[int | None, _flag("metrics-port", "Serve /metrics on this port.", min=1, max=65535)]
Insecure = Annotated[bool, _flag("insecure", "Allow listening beyond loopback, open to all who can connect.")]
WithParent = Annotated[bool, _flag("stop-with-parent", "Exit when standard input ends.", hidden=True)]
Config = Annotated[Path | None, _flag("config", "A grid.yaml.")]


def _listen(bind: str, port: int, metrics_port: int | None, insecure: bool) -> "Listen":
    from partita_server.serving import Listen, StartError

    listen = Listen(bind, port, metrics_port, insecure)
    try:
        listen.check()
    except StartError as error:
        raise WrongUseError(str(error)) from None
    return listen


def host(
    coordinators: Annotated[
        str, _flag("coordinators", "host:port[,host:port...]", parser=checked(_addresses))
    ] = f"127.0.0.1:{COORDINATOR_PORT}",
    name: Name = None,
    bind: Bind = "127.0.0.1",
    port: Port = DEFAULT_PORT,
    advertise: Annotated[
        str | None,
        _flag("advertise", "host[:port] at which others reach this host.", parser=checked(_addresses)),
    ] = None,
    zone: Annotated[str, _flag("zone", "Copies are kept in different zones.")] = "",
    node: Annotated[str, _flag("node", "Within a zone, copies are kept on different nodes.")] = "",
    lite: Annotated[bool, _flag("lite", "Hold no partitions; only forward.")] = False,
    memory: Annotated[
        int | None,
        _flag("memory", "The memory budget, such as 2GiB.", parser=checked(parse_size), metavar="SIZE"),
    ] = None,
    metrics_port: MetricsPort = None,
    insecure: Insecure = False,
    stop_with_parent: WithParent = False,
) -> None:
    """Run one host.

    SIGTERM hands its partitions over before it exits.
    """
    from partita_server.host.server.process import HostOptions, serve_host
    from partita_server.serving import run_process

    listen = _listen(bind, port, metrics_port, insecure)
    if advertise is None and bind in ("0.0.0.0", "::"):
        raise typer.BadParameter(f"others can't connect to {bind}; add --advertise", param_hint="--bind")
    if memory == 0:
        raise typer.BadParameter("the budget must be above 0", param_hint="--memory")
    options = HostOptions(
        name or f"{socket.gethostname()}-{port}",
        listen,
        parse_addresses(advertise or listen.address, port)[0],
        parse_addresses(coordinators, COORDINATOR_PORT),
        zone,
        node,
        lite,
        memory,
    )
    run_process(partial(serve_host, options), stop_with_parent)


def coordinator(
    store: Annotated[Path, _flag("store", "The SQLite file that all the grid's coordinators share.")] = Path(
        "grid.db"
    ),
    config: Config = None,
    name: Name = None,
    bind: Bind = "127.0.0.1",
    port: Port = COORDINATOR_PORT,
    metrics_port: MetricsPort = None,
    insecure: Insecure = False,
    stop_with_parent: WithParent = False,
) -> None:
    """Run one coordinator. Of those that share a store, one leads."""
    from partita_server.coordinator.server import CoordinatorServer
    from partita_server.files import read_config
    from partita_server.serving import run_process
    from partita_server.store.sqlite import SqliteStore

    listen = _listen(bind, port, metrics_port, insecure)
    parsed = read_config(config) if config else GridConfig()
    server = CoordinatorServer(name or f"{socket.gethostname()}-{port}", listen, SqliteStore(store), parsed)
    run_process(server.serve, stop_with_parent)


def up(
    hosts: Annotated[int, typer.Option(min=1, help="How many hosts.")] = 3,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The first host's port; the others follow.")
    ] = DEFAULT_PORT,
    config: Annotated[Path | None, typer.Option(help="A grid.yaml.")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Keep the grid's record and the logs here.")] = None,
) -> None:
    """Run a grid on loopback until Ctrl-C."""
    import partita
    from partita_server.local import LocalGrid
    from partita_server.record import MAX_HOSTS

    if hosts > MAX_HOSTS:
        raise typer.BadParameter(f"a grid may have {MAX_HOSTS} hosts", param_hint="--hosts")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with LocalGrid(hosts, config=config, data_dir=data_dir, port=port) as local:
            with partita.connect(local.address) as grid:
                lost = sum(len(space["lost"]) for space in grid.status()["spaces"])
            say(f"The grid is up at {local.address}")
            for process in (*local.hosts, *local.coordinators):
                say(f"  {process.name:<14} {process.address:<16} pid {process.pid:<8} {process.metrics_url}")
            say(f"Logs are in {local.data_dir / 'logs'}")
            flag = "" if port == DEFAULT_PORT else f" --address 127.0.0.1:{port}"
            if lost:
                say(
                    f"The last run's entries are gone, so {lost} partitions are lost. "
                    f"Run `partita lost reset{flag}`."
                )
            say(f"Try `partita put greetings hello world{flag}`. Ctrl-C stops the grid.")
            threading.Event().wait()
    except KeyboardInterrupt:
        say("Stopped.")
