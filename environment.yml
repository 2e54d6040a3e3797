# conda-forge gives the packages whose own documentation names it, and pip the rest.
name: irpkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - pooch>=1.8
  - scipy>=1.15
  - tqdm>=4.66
  - pip
  - pip:
      - --only-binary=numba,llvmlite
      - -e .
