"""The coordinator: decides the partition map and keeps it in the store."""
