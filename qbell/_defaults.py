"""Defaults that the library and the command line share. Importing them loads nothing."""

SHOTS = 10_000
SIGNIFICANCE = 0.05
TOLERANCE = 1e-6
TIME_LIMIT = 60.0
