"""Station series as science stores them: CF's discrete sampling geometries, WRF's tslist and Parquet."""
