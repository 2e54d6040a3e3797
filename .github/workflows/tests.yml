# Copy this to run your own notebooks: keep the papermill steps, and name your notebook in them.
name: tests
on: [push, pull_request]
jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      IRPKIT_OFFLINE: "1" # remove this to download the benchmark files
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: actions/cache@v6 # compiled methods; those whose code has changed are compiled anew
        with:
          path: ~/.cache/irpkit/kernels
          key: kernels-${{ runner.os }}-${{ github.run_id }}
          restore-keys: kernels-${{ runner.os }}-
      - run: make lint test
      - run: .venv/bin/papermill notebooks/start-here.ipynb start-here.ipynb -p profile smoke
      # This fails if costs have risen. The baseline is the runs.csv of an earlier run's bundle.
      - run: >-
          .venv/bin/papermill notebooks/sweep-to-paper.ipynb sweep-to-paper.ipynb
          -p baseline .github/baseline.csv
      - run: .venv/bin/irpkit verify output/sweep-to-paper/bundle --repeat
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: notebook
          path: |
            *.ipynb
            output/
  windows-and-macos:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      IRPKIT_OFFLINE: "1"
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python -m pip install -c constraints.txt -e ".[dev]"
      - run: python -m irpkit compile
      - run: python -m pytest -n 2 --dist worksteal
