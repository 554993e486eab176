"""The systems that are measured. Each module gives a `System`, as `base` defines it."""

from benchmarks.systems import partita_grid, redis_cluster

SUBJECT = partita_grid.SYSTEM
PEERS = (redis_cluster.SYSTEM,)
