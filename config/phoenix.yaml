# The paper's study. Its data are the authors' file; if you use them, cite Salamanca-Palou et al. (2025),
# Earth's Future 13(3), e2024EF004983. With the file at hand, replace `download` by `paths`.
studies:
  - name: phoenix
    download:
      url: https://raw.githubusercontent.com/DanWaxman/MILSensors/3812c0a0b078ebd785d4fc54da02435c204c98a9/data/WRF_data_2013_phoenix.npz
      git_blob: dc16ae1ba59fd289dbfa251181171cc1ad09983d
    train: ["2013-06-01", "2013-06-30"]
    test: ["2013-08-01", "2013-08-30"]  # the authors' own test period
strategies: [mil, uniform, lhs, mes, imse]
sensors: [3, 6, 9, 12, 15]
seeds: 3
random_seeds: 10
models: [paper]
experiments: [sweeps]  # both sweeps; `all` adds the other figures of the paper
