"""Linear transforms, in forward and inverse pairs."""
