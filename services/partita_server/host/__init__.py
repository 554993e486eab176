"""The host: holds copies of partitions, replicates them and answers calls.

The modules here are plain synchronous logic, and `server` does their I/O. To follow a write, open `streams`,
`calls`, `writes`, `replication` and `peers`, and then, on the backup, `follower` and `tables`.
"""
