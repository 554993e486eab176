"""Stubs generated from `proto/partita/v1`: the public API."""
