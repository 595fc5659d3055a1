"""Compiled code. Kernels see arrays and scalars only, and import nothing else of the package.

`layout` declares those arrays and does not import Numba; every other module here does.
"""
