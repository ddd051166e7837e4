"""The first part of a search: a pass over the database, which scores the targets and keeps the best."""
