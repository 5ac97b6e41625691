"""Moving mouth values between ranks. Values are only copied, so their bits do not depend on the way they take."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
        owners = owner[needed]
        remote = np.flatnonzero(owners != group.rank)
        remote = remote[np.argsort(owners[remote], kind="stable")]
        incoming_counts = np.bincount(owners[remote], minlength=group.size)
        asked = group.comm.alltoall(_cut(self.places[remote], incoming_counts))
        outgoing_counts = np.array([len(places) for places in asked])

        # What arrives follows this rank's own values, and what leaves is packed into one buffer.
        self.places[remote] = owned + np.arange(len(remote))
        self._owned = owned
        self._values = np.zeros(owned + len(remote))
        self._outgoing = np.concatenate(asked).astype(np.intp)
        self._buffer = np.zeros(len(self._outgoing))
        for rank, part in enumerate(_cut(self._values[owned:], incoming_counts)):
            if len(part):
                self._requests.append(group.comm.Recv_init(part, rank))
        for rank, part in enumerate(_cut(self._buffer, outgoing_counts)):
            if len(part):
                self._requests.append(group.comm.Send_init(part, rank))
                self.sent_bytes.append(part.nbytes)

    def run(self, values: Floats) -> Floats:
        """Collective among neighbours. This rank's ``values``, followed by those it received."""
        if not self._requests:
            return values
        values.take(self._outgoing, out=self._buffer, mode="clip")  # the default mode would copy twice
        self._start(self._requests)
        self._values[: self._owned] = values
        self._wait(self._requests)
        return self._values

    def free(self) -> None:
        """Release the persistent requests."""
        while self._requests:
            self._requests.pop().Free()


def _cut[Number: np.number](values: NDArray[Number], counts: Ints) -> list[NDArray[Number]]:
    """Views of consecutive parts with these lengths."""
    return np.split(values, np.cumsum(counts)[:-1])


class _Round(NamedTuple):
    """One message of a `Gather` in each direction. Both arrays are views of its values."""

    outgoing: Floats
    receiver: int
    incoming: Floats
    sender: int


class Gather:
    """An `Exchange` in which every rank needs every mouth, with one message for each doubling of the ranks.

    This is Bruck's all-gather. MPI's own may pass long arrays round a ring, with a message for each pair of ranks.
    """

    def __init__(self, group: Group, owner: Ints, position: Ints, needed: Ints) -> None:
        """As for `Exchange`, but ``needed`` is the same on all ranks, and those mouths lead their owners' values."""
        ranks_ahead = (owner[needed] - group.rank) % group.size  # this rank's values come first, then the next one's
        starts = np.append(0, np.cumsum(np.bincount(ranks_ahead, minlength=group.size)))
        self.places = (starts[ranks_ahead] + position[needed]).astype(np.int32)
        self._comm = group.comm
        self._owned = int(starts[1])
        self._values = np.zeros(starts[-1])
        self._rounds = [
            _Round(
                outgoing=self._values[: starts[ranks]],
                receiver=(group.rank - reach) % group.size,
                incoming=self._values[starts[reach] : starts[reach + ranks]],
                sender=(group.rank + reach) % group.size,
            )
            for reach, ranks in doublings(group.size)
        ]
        self.sent_bytes = [each.outgoing.nbytes for each in self._rounds]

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
    reach = 1
    while reach < size:
        yield reach, min(reach, size - reach)
        reach *= 2
