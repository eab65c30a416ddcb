# The demo: a synthetic city, generated on the spot. config/README.md lists every key.
studies:
  - name: demo
    demo: {size: paper, seed: 0}
    region: {urban: true}
    # also: [relative_humidity, wind_speed]  # one network for these too
    train: ["2013-06-01", "2013-06-30"]
    test: ["2013-08-01", "2013-08-31"]
strategies: [mil, mil_empirical, uniform, lhs, mes, imse, mi]
sensors: [6, 9, 15]
seeds: 3
random_seeds: 10
