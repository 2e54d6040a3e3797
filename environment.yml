# conda-forge gives the notebook and its numerical packages, and pip the rest.
name: irpkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - requests>=2.31
  - scipy>=1.15
  - tqdm>=4.66
  - pip
  - pip:
      - -e .
