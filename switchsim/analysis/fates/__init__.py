"""Estimators of fates, waits and decisions."""
