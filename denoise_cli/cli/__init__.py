"""The command line: commands, shared options, and what is printed."""
