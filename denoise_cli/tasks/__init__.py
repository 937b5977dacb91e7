"""What one job does to one Picture: denoise, add noise, estimate, compare, score, preview."""
