"""Sparse solvers, which know nothing of images. Signals and codes are rows; atoms are columns."""
