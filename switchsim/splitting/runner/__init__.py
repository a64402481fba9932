"""Replicates over workers and shards, into a result that can be merged and resumed."""
