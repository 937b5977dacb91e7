"""One script per paper, which together write docs/reproduction.md."""
