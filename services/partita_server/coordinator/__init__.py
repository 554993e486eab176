"""The coordinator: decides the partition map and keeps it in the store.

All but `server` is plain synchronous logic. `core` wins the election and writes the record. The `leader`
hears the hosts (`contacts`) and makes each next record as a `draft`, through `commands`, `membership`,
`failover` and `rebalance`, in that order.
"""
