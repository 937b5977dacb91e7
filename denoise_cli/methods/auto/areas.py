"""A tile with as much of its margin as the picture has."""

from denoise_cli.planes.tiling import Tile


def widened(tile: Tile, margin: int) -> tuple[Tile, Tile]:
    """The wider area, and where the tile lies in that."""
    rows, columns = (slice(max(span.start - margin, 0), span.stop + margin) for span in (tile.rows, tile.columns))
    inside = (
        slice(own.start - wide.start, own.stop - wide.start)
        for own, wide in ((tile.rows, rows), (tile.columns, columns))
    )
    return Tile(rows, columns), Tile(*inside)
