"""One small command per method."""
