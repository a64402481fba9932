"""The methods whose states are real numbers, and which advance in steps of time."""
