"""Studying one pair: its optima, its table, its dot plot and given alignments."""
