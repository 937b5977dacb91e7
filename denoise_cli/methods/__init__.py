"""One module per method: array in, array out."""
