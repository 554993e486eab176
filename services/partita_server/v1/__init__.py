"""Stubs generated from `proto/partita_server/v1`: what servers say to each other."""
