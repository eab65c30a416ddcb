name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements/main.txt
      - run: make setup
      - name: Dry-run the DAG
        run: make experiments ARGS=--dry-run
      - run: make test

  everything:
    name: Lint, installs, environments, SLURM and bayesnewton
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: python:3.11-bookworm
      options: --privileged # the throw-away SLURM makes namespaces
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run
