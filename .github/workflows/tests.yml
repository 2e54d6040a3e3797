# Copy this to run your own notebooks: keep the papermill steps, and name your notebook in them.
name: tests
on: [push, pull_request]
jobs:
  tests:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      IRPKIT_OFFLINE: "1" # remove this to download the benchmark files
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/cache@v4 # compiled methods; those whose code has changed are compiled anew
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
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: notebook
          path: |
            *.ipynb
            output/
