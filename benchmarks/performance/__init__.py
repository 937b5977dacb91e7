"""Speed, memory and quality beside the peers, which together fill in docs/performance.md."""
