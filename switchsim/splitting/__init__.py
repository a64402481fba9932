"""Rare switches, by a weighted ensemble of exact trajectories. docs/rare.md has the method."""
