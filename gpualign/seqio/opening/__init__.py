"""Telling what kind of input a caller gave, and opening each kind as a Source."""
