"""Pictures of a whole sweep."""
