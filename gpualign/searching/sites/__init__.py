"""Every site of a primer or a guide: the search under --max-mismatches or --max-edits."""
