# Jobs that need only NumPy, SciPy, the map projection and the field store.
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
      - pyproj==3.7.*
