"""Pictures of one sweep point."""
