"""Who runs a unit of work: this thread, GPUs or Dask workers. And checkpoints of the units that are done."""
