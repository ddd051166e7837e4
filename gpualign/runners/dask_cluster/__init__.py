"""Units of work on a Dask cluster. Only jobs that use one import this."""
