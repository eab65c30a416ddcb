# A real worked example (docs/tutorial.md): ERA5's hourly 2 m temperature over England and Wales in March 2019, a
# download of 2.5 MB. It holds modified information of the Copernicus Climate Change Service and ECMWF (CC BY 4.0).
studies:
  - name: england
    download:
      url: https://raw.githubusercontent.com/pydata/xarray-data/58de68cb45bcbd1557df11a92827758495481b4e/era5-2mt-2019-03-uk.grib
      git_blob: 790b2855c034e5163e45b36b6642f1d4ad539ee7
    region: {bbox: [-4.25, 50.75, 0.5, 54.5]}
    train: ["2019-03-01", "2019-03-16"]
    test: ["2019-03-20", "2019-03-31"]
strategies: [mil_empirical, uniform]
models: [empirical, hybrid]
sensors: [6, 10]
seeds: 1
random_seeds: 10
