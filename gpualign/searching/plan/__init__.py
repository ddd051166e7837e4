"""Turns the options of a search into a plan, which holds only the stages in use. No stage reads the options."""
