"""Runs at the start of each Python that the tests start; `conftest.py` puts it on their path.

The tests start hundreds, which would spend a fifth of their time on looking for garbage among the
objects of numba, pandas and SciPy, while importing them and again at their exit.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
