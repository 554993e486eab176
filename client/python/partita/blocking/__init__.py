"""The blocking client. Its names are exported by `partita`."""
