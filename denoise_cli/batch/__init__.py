"""From paths to jobs, one job from file to file, and the runners that do many."""
