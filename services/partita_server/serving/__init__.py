"""What both kinds of server share: the gRPC server, its handlers, and the process itself."""

from partita_server.serving.handlers import Call
from partita_server.serving.process import guarded, run_process
from partita_server.serving.server import Listen, Server, StartError

__all__ = ["Call", "Listen", "Server", "StartError", "guarded", "run_process"]
