"""The stages of a search, one to a module. gpualign/searching/pipeline.py lists them in order."""
