"""Steady states of any network, by a search, and their branches along a swept value."""
