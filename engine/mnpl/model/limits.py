"""Limits on a scan, each checked before memory is spent on it."""

AGES = 200
YEARS = 2_000
DENSITY_LAG = 50
CRITERIA = 32
SERIES = 32  # of removals, of surveys and of covariates, each
SCENARIOS = 32
FUTURE_REMOVALS = 7  # scenarios of them, which one plot can tell apart
OUTPUT_YEARS = 32
CORRELATED_SURVEYS = 500
CONSTRAINTS = 32
AXIS_LENGTH = 10_000
CONSTRAINED_PAIRS = 10_000_000  # the product of the lengths of two axes that a constraint compares
STRUCTURES = 1_000  # combinations of the settings that change the model's shape
COMBINATIONS = 10**13  # before constraints
PARTICLES = 1_024
DRAWS = 2**32
EXTENDS_DEPTH = 16
SCAN_FILE_CHARACTERS = 1_000_000
BINS = 100_000  # up to a measure's typical value
CASES = 50_000  # of a trial
CASE_YEARS = 5_000_000  # its cases times their years, for each of which the store has a band
REPLICATES = 10**9  # of a case
