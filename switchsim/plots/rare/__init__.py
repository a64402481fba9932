"""Pictures of a result of `rare`."""
