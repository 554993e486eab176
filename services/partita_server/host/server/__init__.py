"""A host's I/O. `process` puts it together; `driver` runs the logic; the rest are links and services."""
