"""Lets long steps say what they are doing, without knowing who listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Listener:
    """Hears of progress. This one ignores it."""

    def step(self, title: str) -> None:
        """A new step begins."""

    def detail(self, text: str) -> None:
        """The present step has moved on."""


_listener: ContextVar[Listener] = ContextVar("listener", default=Listener())  # noqa: B039 (it has no state)


@contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def step(title: str) -> None:
    _listener.get().step(title)


def detail(text: str) -> None:
    _listener.get().detail(text)
