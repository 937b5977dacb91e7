"""One script per paper, which together fill in docs/reproduction.md."""
