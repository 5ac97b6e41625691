"""Moving mouth values between ranks. Values are only copied, so their bits do not depend on the way they take."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints
from .parallel import Group

if TYPE_CHECKING:
    from mpi4py.MPI import Prequest


class Exchange:
    """Moves mouth values from the ranks that own them to the ranks that need them, along a plan made once."""

    def __init__(self, group: Group, owner: Ints, position: Ints, needed: Ints, owned: int) -> None:
        """Collective. ``owner`` and ``position`` give each mouth's rank and its place among the ``owned`` values there.

        ``needed`` lists the mouths this rank needs; `places` then tells where each stands in the result of `run`.
        """
        self.places = np.array(position[needed], dtype=np.int32)
        self._requests: list[Prequest] = []
        self.sent_bytes: list[int] = []  # per message
        if group.comm is None:
            return
        from mpi4py import MPI

        self._start = MPI.Prequest.Startall
        self._wait = MPI.Request.Waitall
        # Sort the other ranks' mouths by owner, and tell each owner which of its values are wanted.
        remote = np.flatnonzero(owner[needed] != group.rank)
        remote = remote[np.argsort(owner[needed[remote]], kind="stable")]
        ends = np.cumsum(np.bincount(owner[needed[remote]], minlength=group.size))[:-1]
        asked = group.comm.alltoall(np.split(self.places[remote], ends))
        self.places[remote] = owned + np.arange(len(remote))
        self._owned = owned
        self._values = np.zeros(owned + len(remote))
        self._outgoing = np.concatenate(asked).astype(np.intp)
        self._buffer = np.zeros(len(self._outgoing))
        for rank, part in enumerate(np.split(self._values[owned:], ends)):
            if len(part):
                self._requests.append(group.comm.Recv_init(part, rank))
        for rank, part in enumerate(np.split(self._buffer, np.cumsum([len(each) for each in asked])[:-1])):
            if len(part):
                self._requests.append(group.comm.Send_init(part, rank))
                self.sent_bytes.append(part.nbytes)

    def run(self, values: Floats) -> Floats:
        """Collective among neighbours. This rank's ``values``, followed by those it received."""
        if not self._requests:
            return values
        values.take(self._outgoing, out=self._buffer, mode="clip")
        self._start(self._requests)
        self._values[: self._owned] = values
        self._wait(self._requests)
        return self._values

    def free(self) -> None:
        """Release the persistent requests."""
        while self._requests:
            self._requests.pop().Free()


class Gather:
    """An `Exchange` in which every rank needs every mouth, with one message for each doubling of the ranks.

    This is Bruck's all-gather. MPI's own may pass long arrays round a ring, with a message for each pair of ranks.
    """

    def __init__(self, group: Group, owner: Ints, position: Ints, needed: Ints) -> None:
        """As for `Exchange`, but ``needed`` is the same on all ranks, and those mouths lead their owners' values."""
        counts = np.bincount(owner[needed], minlength=group.size)
        starts = np.cumsum([0, *np.roll(counts, -group.rank)])  # this rank's come first, then those of the next
        self.places = (starts[(owner[needed] - group.rank) % group.size] + position[needed]).astype(np.int32)
        self._comm = group.comm
        self._owned = int(starts[1])
        self._values = np.zeros(starts[-1])
        self._rounds = []
        for reach, ranks in doublings(group.size):
            outgoing = self._values[: starts[ranks]]
            incoming = self._values[starts[reach] : starts[reach + ranks]]
            receiver, sender = (group.rank - reach) % group.size, (group.rank + reach) % group.size
            self._rounds.append((outgoing, receiver, incoming, sender))
        self.sent_bytes = [outgoing.nbytes for outgoing, *_ in self._rounds]

    def run(self, values: Floats) -> Floats:
        """Collective. The values of all ranks, starting with those of this one."""
        if self._comm is None:
            return values
        self._values[: self._owned] = values[: self._owned]
        for outgoing, receiver, incoming, sender in self._rounds:
            self._comm.Sendrecv(outgoing, receiver, recvbuf=incoming, source=sender)
        return self._values

    def free(self) -> None:
        """It holds nothing of MPI's."""


def doublings(size: int) -> Iterator[tuple[int, int]]:
    """For each round among ``size`` ranks: how far a message goes, and how many ranks' values it holds."""
    for reach in (2**n for n in range((size - 1).bit_length())):
        yield reach, min(reach, size - reach)
