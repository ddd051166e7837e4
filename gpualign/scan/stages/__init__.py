"""The stages of a search, one to a module. gpualign/scan/pipeline.py lists them in order."""
