"""Results as users see them: rows, and sequences of rows that select and write themselves."""
