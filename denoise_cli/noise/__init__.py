"""Adding noise, and the plain estimate of sigma that the published methods use."""
