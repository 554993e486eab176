"""The systems that are measured. Each module gives a `System`, as `base` defines it."""
