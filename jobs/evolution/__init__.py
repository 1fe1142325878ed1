"""Extracting and evolving digit templates on Dask."""
