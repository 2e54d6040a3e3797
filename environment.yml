name: irpkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - highspy>=1.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - loky>=3.5
  - matplotlib>=3.9
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - pooch>=1.8
  - scipy>=1.15
  - tqdm>=4.66
  - vrplib>=2.0
  - pip
  - pip:
      - -e .
