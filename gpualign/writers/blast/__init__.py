"""BLAST's tables, which --outfmt asks for."""
