"""Keeping the cores busy with work that releases the interpreter lock, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context

MAX_THREADS = 8  # each holds a whole inflated chunk, and the step between them is serial


def thread_count(ranks_here: int = 1) -> int:
    """Count the cores this process may use, up to its share of the machine's and to `MAX_THREADS`."""
    allowed = os.process_cpu_count() or 1
    share = (os.cpu_count() or 1) // ranks_here
    return max(1, min(allowed, share, MAX_THREADS))


def ordered_map[Item, Result](
    function: Callable[[Item], Result], items: Iterable[Item], threads: int = 0
) -> Generator[Result]:
    """Like `map`, on threads that work a few items ahead. ``items`` is consumed in the caller's thread."""
    threads = threads or thread_count()
    if threads == 1:
        yield from map(function, items)
        return
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            context = copy_context()  # so that its warnings count for the running command
            waiting.append(pool.submit(context.run, function, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
