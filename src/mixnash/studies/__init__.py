"""Many solves at once: restarts and sweeps, on local processes or on a Dask cluster."""
