"""Who is looking, and where messages for them go."""

import os
import sys
from typing import Any


def _kernel() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


def in_batch_notebook() -> bool:
    """JupyterLab lets a cell ask for input, and papermill does not. Nor does Voilà, but it is live."""
    if not (kernel := _kernel()) or "VOILA_REQUEST_URL" in os.environ:
        return False
    return not kernel.get_parent().get("content", {}).get("allow_stdin")


def watched() -> bool:
    return not in_batch_notebook() if _kernel() else sys.stderr.isatty()


def notices() -> Any:
    """The stream for what is neither a result nor an error. A notebook paints stderr pink."""
    return sys.stdout if _kernel() else sys.stderr
