# In a copy of the repository: conda env create -f environment.yml && conda activate hetnb
# conda brings Python and the compiled libraries, and pip adds hetnb and the rest of settings.ini.
name: hetnb
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - numpy
  - scipy
  - pandas
  - matplotlib-base
  - numba
  - jupyterlab
  - pip
  - pip:
      - .[lab]
