# The second engine. bayesnewton runs only on this old JAX.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - bayesnewton==1.3.4
      - jax==0.4.13
      - jaxlib==0.4.13
      - objax==1.7.0
