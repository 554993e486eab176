"""Everything that reads or writes users' files."""

from partita_server.files.config_file import read_config

__all__ = ["read_config"]
