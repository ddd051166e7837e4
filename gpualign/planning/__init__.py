"""How each shape of work reaches a back end: whole, in windows or in tiles."""
