"""The second part of a search: an E-value for each hit that could be reported or enter a profile."""
