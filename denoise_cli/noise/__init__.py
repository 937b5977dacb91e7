"""Noise: adding it, estimating it, stabilising its variance."""
