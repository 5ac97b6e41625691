"""What a user can tell the table reader that a file does not."""

from typing import Protocol


class Hints(Protocol):
    """The ``gauges`` section of a configuration has these, and describes them."""

    @property
    def units(self) -> str | None: ...

    @property
    def column(self) -> str | None: ...

    @property
    def date_order(self) -> str | None: ...

    @property
    def decimal(self) -> str | None: ...

    @property
    def encoding(self) -> str | None: ...
