"""Advancing trajectories, with no files, threads or signals."""
