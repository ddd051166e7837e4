"""Pairs of sequences: which meet which, and how each shape of work reaches a back end."""
