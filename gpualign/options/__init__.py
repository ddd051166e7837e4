"""The one table of options, from which the command line and the Python signatures follow. It loads no NumPy."""
