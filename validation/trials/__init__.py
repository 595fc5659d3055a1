"""Trials of removal rules, held to a separate program's figures and to a plain twin.

cases.csv and tuned.csv come from a separate NumPy program, with 200,000 replicates of each case.
"""
