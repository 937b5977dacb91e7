"""Our own method: mend the defects, measure the noise, and filter it."""
