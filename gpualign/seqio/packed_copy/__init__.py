"""The packed copy of a database, which is read without parsing."""
