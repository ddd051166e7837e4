"""Measures how many relatives a search finds and how honest its statistics are, and prints Markdown tables."""
