# Reading users' files.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - numpy==2.4.*
      - scipy==1.17.*
      - zarr==3.1.*
      - xarray==2026.9.*
      - dask[distributed]==2026.11.*
      - pandas==3.1.*
      - netCDF4==1.7.*
      - cftime==1.6.*
      - cfgrib==0.9.*
      - eccodes==2.50.*
      - pyproj==3.7.*
      - shapely==2.2.*
      - cf-xarray==0.11.*
      - pint==0.25.*
      - pyogrio==0.13.*
      - rasterio==1.4.*
      - python-calamine==0.11.*
      - pyarrow==27.0.*
      - metpy==1.7.*
