"""Several exposures of one scene. Frames are (C, H, W) floats, with NaN where a sample is missing."""
