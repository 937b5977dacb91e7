"""Makes the weights in `denoise_cli/network/`. PyTorch lives only here."""
