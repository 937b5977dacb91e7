"""From paths to jobs, and the runners that do them."""
