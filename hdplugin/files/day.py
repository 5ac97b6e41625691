"""A day as people type it. Apart from `dates`, since reading a configuration imports no NumPy."""


class Day(int):
    """A date in any calendar as the number YYYYMMDD, typed as YYYY-MM-DD."""

    def __str__(self) -> str:
        return f"{self // 10000:04d}-{self // 100 % 100:02d}-{self % 100:02d}"
