"""Keeps BLAS to one thread.

The matrix products here are small and many. On a busy machine, such as a CI server, BLAS's threads wait for
each other and make a design about four times as slow.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy  # noqa: F401 (loads the BLAS that is to be limited)
from threadpoolctl import threadpool_limits


@contextmanager
def one_blas_thread() -> Iterator[None]:
    with threadpool_limits(limits=1, user_api="blas"):
        yield
