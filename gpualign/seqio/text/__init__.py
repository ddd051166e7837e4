"""Any file as lines of text, whatever its compression and encoding."""
