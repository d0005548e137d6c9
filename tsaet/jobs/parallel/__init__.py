"""Work shared among processes by joblib, or among machines by Dask."""
