"""Arrays in, arrays out. Private: no files, no torch, no Dask."""
