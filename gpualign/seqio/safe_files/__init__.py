"""Files that are written whole or not at all, and that are known to be unchanged when they are read again."""
