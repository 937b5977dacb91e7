"""What denoising does to a picture that has no clean reference. Arrays in, figures out."""
