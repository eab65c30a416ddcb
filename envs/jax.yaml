# JAX on the CPU.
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
      - jax==0.10.*
      - jaxtyping==0.3.*
      - ml-dtypes==0.5.*
