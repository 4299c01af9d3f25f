# Installs as a student does, and runs the tests, on Windows and macOS. .ci/run covers Linux.
name: Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: platforms-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash # which, unlike PowerShell, stops at the first command that fails
    env:
      MPLBACKEND: agg
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install
        run: python -m pip install ".[lab]"
      - name: Diagnose, copy the notebooks, and set and mark a lab
        working-directory: ${{ runner.temp }}
        run: |
          hetnb diagnose gala "Species ~ Elevation + Adjacent" --html report.html
          hetnb lab lessons --copy-only
          hetnb assign 2 --term spring --out lab2.ipynb
          python -m nbconvert --to notebook --execute --inplace lab2.ipynb
          hetnb mark 2 "$GITHUB_WORKSPACE/tests/released/saved_lab2.ipynb"
          grep "^abc12,,abc12,abc12,,7," marks.csv
      - name: Install for the tests
        run: python -m pip install -e ".[lab,test]"
      - name: Test
        run: python -m pytest -q -n auto --dist loadgroup
