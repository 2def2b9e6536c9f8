"""A node's ends of its fibres: their ledgers and time slots.

Both ends keep the ledger, but only the arbiter, the end with the higher router id, admits and
reports. Each end hands out the time slots on which it receives, so two never contend for one.
"""

from collections.abc import Hashable, Iterator
from itertools import islice

from gmplslab.nodes.base.config import PortConfig
from gmplslab.nodes.base.context import Context
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Hop, LinkReport, dotted
from gmplslab.proto.rsvp.messages import Label
from gmplslab.topology.model.risks import conceal
from gmplslab.topology.switching.ledger import Ledger, Reservation


class Port:
    def __init__(self, context: Context, config: PortConfig, changed: dict["Port", None]) -> None:
        self._context = context
        self._changed = changed
        self._version = 0
        self.link = config.link
        secret = b"" if config.leaves_domain else context.config.secret
        self.id = conceal(config.link, context.config.domain, secret)  #: for other domains to see
        self.groups = config.groups
        self.peer = config.peer
        self.leaves_domain = config.leaves_domain
        self.is_arbiter = context.router_id > config.peer
        self.up = True  #: it has a carrier
        self.reachable = True  #: the daemon at the other end answers
        #: After a restart, the other end may be sending on time slots that look free here.
        self.knows_free_slots = True
        self.ledger = Ledger(config.capacity)
        self.slots: dict[Hashable, Label] = {}

    @property
    def is_usable(self) -> bool:
        return self.up and self.reachable

    def reserve(self, owner: Hashable, reservation: Reservation) -> None:
        if self.ledger.reservations.get(owner) != reservation:
            self.ledger.reserve(owner, reservation)
            self.note_change()

    def release(self, owner: Hashable) -> None:
        if self.ledger.release(owner):
            self.note_change()

    def take_slots(self, owner: Hashable, wanted: int, preferred: Label = ()) -> Label | None:
        """The owner's time slots. If it has none yet: those preferred, or the lowest free ones."""
        if len(self.slots.get(owner, ())) != wanted:
            used = {slot for slots in self.slots.values() for slot in slots}
            if self.accepts_slots(preferred, wanted) and used.isdisjoint(preferred):
                slots = preferred
            elif not self.knows_free_slots:
                return None
            else:
                free = (slot for slot in range(self.ledger.capacity) if slot not in used)
                slots = tuple(islice(free, wanted))
            if len(slots) < wanted:
                return None
            self.slots[owner] = slots
        return self.slots[owner]

    def accepts_slots(self, slots: Label, wanted: int) -> bool:
        """Whether a label from the other end is `wanted` different slots of this fibre."""
        in_range = max(slots, default=0) < self.ledger.capacity
        return in_range and len(slots) == len(set(slots)) == wanted

    def report(self) -> LinkReport:
        ledger = self.ledger
        return LinkReport(
            self.link,
            self._version,
            ledger.residual,
            ledger.backup_reserved,
            ledger.worst_spill,
            self.up,
            tuple(sorted(ledger.loads().items()))
            if self._context.config.advertises_loads
            else None,
        )

    def describe(self) -> api.Link:
        return api.Link(
            number=self.link,
            peer=dotted(self.peer),
            arbiter=self.is_arbiter,
            up=self.up,
            capacity=self.ledger.capacity,
            working=self.ledger.working,
            backup=self.ledger.backup_reserved,
            worst_spill=self.ledger.worst_spill,
        )

    def stamp(self) -> None:
        """Versions follow the clock, in microseconds, so that they go on rising after a restart."""
        self._version = max(self._version + 1, int(self._context.clock.now * 1e6))

    def note_change(self) -> None:
        self._context.activity += 1
        if self.is_arbiter:
            self.stamp()
            self._changed[self] = None
            self._context.announce(api.Event(link=self.describe()))


class Ports:
    def __init__(self, context: Context) -> None:
        self._changed: dict[Port, None] = {}
        self._by_link = {
            config.link: Port(context, config, self._changed) for config in context.config.ports
        }

    def __iter__(self) -> Iterator[Port]:
        return iter(self._by_link.values())

    def __getitem__(self, link: int) -> Port:
        return self._by_link[link]

    def to(self, peer: int) -> list[Port]:
        return [port for port in self if port.peer == peer]

    @property
    def have_changed(self) -> bool:
        return bool(self._changed)

    def towards(self, hop: Hop) -> Port | None:
        """The port on `hop.link`, if `hop.node` is at its other end."""
        port = self._by_link.get(hop.link)
        return port if port and port.peer == hop.node else None

    def take_changed(self) -> list[Port]:
        """The ports that this node arbitrates and that have changed since the last call."""
        changed = list(self._changed)
        self._changed.clear()
        return changed
