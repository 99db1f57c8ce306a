"""Tables whose rows stay on Dask's workers."""
