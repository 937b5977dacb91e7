"""Arrays, scale, colour, holes, patches and tiles: what every method needs around its mathematics."""
