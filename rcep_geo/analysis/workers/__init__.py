"""Where many solves run: on this machine's cores, or on a Dask cluster."""
