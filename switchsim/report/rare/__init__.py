"""A result of `rare` as data, text and tables."""
