"""What `analyze` prints."""
