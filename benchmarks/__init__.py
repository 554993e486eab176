"""Measures Partita beside its peers on one machine: `make bench`, or `python -m benchmarks --help`.

`rows` lists what is measured, and the targets. Each row belongs to one of the `experiments`, which starts the
`systems`, drives them with `workloads` and yields samples. `results` does the arithmetic and `report` prints.
A new peer is a module in `systems` and an item of `PEERS`; a new mix of calls is an item of `rows.ROWS`.
"""
