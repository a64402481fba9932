"""Pictures of the mean field."""
