"""The coordinator's back end on Dask. `dispatch` hands out `jobs` over a `connection` to one of the `clients`."""
