"""The host: holds copies of partitions, replicates them and answers calls."""
