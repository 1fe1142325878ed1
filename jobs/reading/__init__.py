"""Reading an archive: list, shard, run on Dask."""
