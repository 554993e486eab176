"""The defaults and limits that clients and servers share, with the checks for plain arguments."""

import math
import unicodedata

from partita.errors import InvalidRequestError, LimitExceededError

PROTOCOL_VERSION = 2
# The first with queries, watches and transactions, and with the parts of the map that they brought.
QUERY_PROTOCOL_VERSION = 2
OLDEST_PROTOCOL_VERSION = 1

DEFAULT_SPACE = "default"
DEFAULT_PARTITIONS = 271
DEFAULT_HOME_PARTITIONS, MAX_HOME_PARTITIONS = 8, 256
DEFAULT_BACKUPS = 1
DEFAULT_PORT, MAX_PORT = 7400, 65_535
DEFAULT_TIMEOUT_SECONDS = 10.0

KIB = 1024
MIB = 1024 * KIB

MAX_KEY_BYTES = 4 * KIB
MAX_VALUE_BYTES = 8 * MIB
MAX_NAME_CHARACTERS = 128
MAX_NESTING = 128
MAX_PARTITIONS = 8192
MAX_BACKUPS = 6
MAX_HOSTS = 256
# After a full restart, the map has each of them twice.
MAX_PERSISTENT_HOSTS = MAX_HOSTS // 2
MAX_TTL_MS = 100 * 365 * 86_400 * 1000

MAX_SQL_BYTES = MIB
MAX_QUERY_BYTES = 2 * MIB
DEFAULT_QUERY_MEMORY = 64 * MIB

MAX_TRANSACTION_STEPS = 10_000
MAX_TRANSACTION_BYTES = 12 * MIB
MAX_ARGUMENT_BYTES = MIB

MAX_CALL_OPERATIONS = 4096
MAX_REQUEST_CALLS = 256
MAX_REQUEST_OPERATIONS = 16_384
MAX_MESSAGE_BYTES = 16 * MIB

MIN_INT64 = -(2**63)
MAX_INT64 = 2**63 - 1


def check_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not name:
        raise InvalidRequestError(f"a {what} name must be a non-empty string, not {name!r:.40}")
    if len(name) > MAX_NAME_CHARACTERS:
        raise LimitExceededError(
            f"a {what} name may have {MAX_NAME_CHARACTERS} characters; this one has {len(name):,}"
        )
    if not name.isprintable() and any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InvalidRequestError(f"the {what} name {name!r} has a control character or a lone surrogate")
    return name


def check_integer(number: object, what: str, lowest: int = MIN_INT64, highest: int = MAX_INT64) -> int:
    if not isinstance(number, int) or isinstance(number, bool):
        raise InvalidRequestError(f"{what} must be an int, not {type(number).__name__}")
    if number < lowest:
        raise InvalidRequestError(f"{what} must be at least {lowest:,}")
    if number > highest:
        raise LimitExceededError(f"{what} must be at most {highest:,}")
    return number


def check_seconds(seconds: object, what: str) -> float:
    if not isinstance(seconds, int | float) or isinstance(seconds, bool) or not seconds > 0:
        raise InvalidRequestError(f"{what} must be a number of seconds above 0, not {seconds!r:.40}")
    if seconds * 1000 > MAX_TTL_MS:
        raise LimitExceededError(f"{what} may be 100 years at most")
    return seconds


def check_wait(timeout: object) -> float:
    if not isinstance(timeout, int | float) or isinstance(timeout, bool) or not timeout >= 0:
        raise InvalidRequestError(
            f"timeout must be a number of seconds from 0, or math.inf, not {timeout!r:.40}"
        )
    return min(timeout, 1e12)


def ttl_to_ms(ttl: float | None) -> int:
    """0 for None. Rounds up, so that nothing expires early."""
    return 0 if ttl is None else max(1, math.ceil(round(check_seconds(ttl, "ttl") * 1000, 6)))


def check_protocol_version(version: int) -> None:
    """A newer peer is welcome: it is the one that knows whether it still speaks this version."""
    if version < OLDEST_PROTOCOL_VERSION:
        raise InvalidRequestError(
            f"protocol version {version} is not supported; use {OLDEST_PROTOCOL_VERSION} or later"
        )
