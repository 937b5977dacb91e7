"""What `auto` measures of a picture's noise."""
