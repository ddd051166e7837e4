"""The last part of a search. It selects, orders and traces the hits, and changes no value."""
