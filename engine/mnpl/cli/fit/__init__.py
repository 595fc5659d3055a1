"""Estimate MNPL by other routes, and a scan's inputs from field data."""
