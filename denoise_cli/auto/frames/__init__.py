"""Several frames of one scene: merged into one picture, or denoised together as a stack."""
