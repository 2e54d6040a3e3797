# Copy this to run your own notebooks: keep the papermill step, and name your notebook in it.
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
      - uses: actions/upload-artifact@v4
        with:
          name: notebook
          path: |
            start-here.ipynb
            output/
