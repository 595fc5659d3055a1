"""Closed-loop trials of a rule for limits on deaths."""
