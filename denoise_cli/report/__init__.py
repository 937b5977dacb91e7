"""Result records, gates, and one writer per format."""
