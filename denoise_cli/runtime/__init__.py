"""Cores and memory, threads, progress, BLAS, signals and errors."""
