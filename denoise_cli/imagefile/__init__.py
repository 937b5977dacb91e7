"""Files to and from a Picture, with everything in them but the noise left as it was."""
