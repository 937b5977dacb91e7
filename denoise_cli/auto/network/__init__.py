"""Running the trained networks in NumPy, and their weights."""
