"""Workers, shards, checkpoints and the cost estimate."""
