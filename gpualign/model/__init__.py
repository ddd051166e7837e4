"""Alphabets, scoring, batches and results. Nothing here reads or writes a file."""
