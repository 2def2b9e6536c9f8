"""One OSPF area at one router: what it originates, and what it takes from its neighbours.

The originator sends its LSAs to each neighbour itself and nobody floods them onward: in a full
mesh of B borders, ordinary flooding would cost B² packets for each of B originators.
"""

from collections.abc import Callable, Iterator, Mapping

from gmplslab.nodes.base.config import is_guest
from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.ospf.database import Database, compare
from gmplslab.nodes.ospf.neighbour import OSPF, Guest, Neighbour, State, update_packets
from gmplslab.proto.common import Cause, CauseKind
from gmplslab.proto.ospf import codec, te
from gmplslab.proto.ospf.messages import (
    AREA_OPAQUE,
    BACKBONE,
    INITIAL_SEQUENCE,
    MAX_AGE,
    MAX_SEQUENCE,
    Body,
    DBDescription,
    Hello,
    Lsa,
    LSAck,
    LsaHeader,
    LsaKey,
    LSRequest,
    LSUpdate,
)


class Area:
    """`neighbours` maps each router id to whether it listens to our LSAs.

    `on_change` hears what each LSA now says, or None when it is withdrawn. `before_telling` is
    called before our LSAs are described or refreshed, to bring them up to date. `after_loss` is
    called when a neighbour has died or restarted.
    """

    def __init__(
        self,
        context: Context,
        area_id: int,
        neighbours: Mapping[int, bool],
        on_change: Callable[[LsaKey, te.Advertisement | None], None],
        before_telling: Callable[[], None] = lambda: None,
        after_loss: Callable[[], None] = lambda: None,
    ) -> None:
        self._context = context
        self._on_change = on_change
        self._before_telling = before_telling
        self._after_loss = after_loss
        self._upkeep = Cause(CauseKind.UPKEEP, context.router_id, 0)
        self._own: dict[LsaKey, te.Content] = {}
        self._unsent: dict[LsaKey, Lsa] = {}
        self._hello_timer = context.clock.timer(self._send_hellos)
        self._ageing_timer = context.clock.timer(self._age)
        self.id = area_id
        self.database = Database(context.clock)
        self.neighbours = {
            router_id: Neighbour(context, self, router_id, listens=listens)
            for router_id, listens in neighbours.items()
        }
        self._listeners = [n for n in self.neighbours.values() if n.listens]
        self._guests: dict[int, Guest] = {}  # by address

    def start(self) -> None:
        self._send_hellos()
        self._hello_timer.start(self._context.phase(self._context.timing.hello_interval))
        self._ageing_timer.start(self._context.timing.ageing_sweep)

    @property
    def is_complete(self) -> bool:
        return all(neighbour.state is State.FULL for neighbour in self.neighbours.values())

    def waits(self, *, starting: bool) -> Iterator[Wait]:
        """A neighbour that is down is waited for only while this router is `starting`."""
        for neighbour in self.neighbours.values():
            if neighbour.unacknowledged:
                yield Wait("an OSPF acknowledgement from", neighbour.router_id)
            elif neighbour.state is not State.FULL and (starting or neighbour.state > State.DOWN):
                yield Wait("an OSPF adjacency with", neighbour.router_id)

    def on_loss(self) -> None:
        self._context.defer(self._after_loss)

    def exchange_anew(self) -> None:
        """Make every neighbour bring its LSAs up to date, and describe them."""
        for neighbour in self.neighbours.values():
            if neighbour.state > State.EXSTART:
                neighbour.restart_exchange()

    # Our own LSAs (RFC 2328, 12.4 and 14.1)

    def originate(self, content: te.Content, cause: Cause | None = None) -> None:
        """Advertise `content` at the next `transmit`, unless it is being advertised already.

        Without a `cause` it is upkeep. Only refreshes go out with no cause at all.
        """
        key = self._key(content)
        if self._own.get(key) != content or isinstance(content, te.EndOfRequest):
            self._own[key] = content
            self._issue(key, cause or self._upkeep)

    def withdraw(self, content: te.Content) -> None:
        key = self._key(content)
        if self._own.pop(key, None):
            self._flush(key)

    def transmit(self) -> None:
        """Send what was originated since the last call: one packet to each listener."""
        if not self._unsent:
            return
        lsas = list(self._unsent.values())
        self._unsent.clear()
        listeners = [
            n for n in (*self._listeners, *self._guests.values()) if n.state >= State.EXCHANGE
        ]
        packets = update_packets(self._context.router_id, self.id, lsas) if listeners else []
        for neighbour in listeners:
            neighbour.flood(lsas, packets)

    def summarise(self, neighbour: Neighbour) -> list[LsaHeader]:
        self._before_telling()
        self.transmit()
        if isinstance(neighbour, Guest):
            return [lsa.header for lsa in self.database]
        routers = [neighbour.router_id] + [self._context.router_id] * neighbour.listens
        return [lsa.header for lsa in self.database.from_routers(*routers)]

    def _key(self, content: te.Content) -> LsaKey:
        return LsaKey(AREA_OPAQUE, te.link_state_id(content), self._context.router_id)

    def _issue(self, key: LsaKey, cause: Cause | None) -> None:
        held = self.database.get(key)
        if held and held.header.sequence == MAX_SEQUENCE:
            # 12.1.6: flush it. The numbers start again when it is forgotten.
            self._flush(key)
            return
        advertisement = te.Advertisement(self._own[key], cause)
        sequence = held.header.sequence + 1 if held else INITIAL_SEQUENCE
        self._unsent[key] = codec.make_lsa(key, sequence, te.encode(advertisement))
        self.database.install(self._unsent[key])
        self._on_change(key, advertisement)

    def _flush(self, key: LsaKey) -> None:
        if held := self.database.get(key):
            self._unsent[key] = held.aged(MAX_AGE)
            self.database.install(self._unsent[key])
            self._on_change(key, None)

    # Packets from neighbours (13)

    def receive(self, sender: int, router: int, body: Body) -> None:
        neighbour = self.neighbours.get(sender) if router == sender else None
        if neighbour:
            if not isinstance(body, Hello):
                self._context.activity += 1
                neighbour.answered()
        elif is_guest(sender) and self.id == BACKBONE and not self._is_ours(router):
            neighbour = self._guests.get(sender)
            if isinstance(body, Hello) and (neighbour is None or neighbour.router_id != router):
                if neighbour:
                    neighbour.go_down()
                neighbour = self._guests[sender] = Guest(self._context, self, router, sender)
        if neighbour is None:
            self._context.drop(OSPF, "not a neighbour")
        elif isinstance(body, Hello):
            neighbour.receive_hello(body)
        elif isinstance(body, DBDescription):
            neighbour.receive_description(body)
        elif neighbour.state < State.EXCHANGE:
            self._context.drop(OSPF, "no adjacency")
        elif isinstance(body, LSRequest):
            neighbour.receive_request(body)
        elif isinstance(body, LSUpdate):
            self._receive_update(neighbour, body)
        else:
            neighbour.receive_acknowledgement(body)
        self.transmit()

    def _is_ours(self, router: int) -> bool:
        return router == self._context.router_id or router in self.neighbours

    def _receive_update(self, neighbour: Neighbour, update: LSUpdate) -> None:
        acknowledge, send_back = [], []
        for lsa in update.lsas:
            if not codec.is_intact(lsa):
                self._context.drop(OSPF, "bad LSA checksum")
                continue
            key = lsa.header.key
            wanted = neighbour.wanted.get(key)
            solicited = wanted is not None and compare(lsa.header, wanted) >= 0
            if solicited:
                del neighbour.wanted[key]
            newer = self.database.recency(lsa.header)
            if newer > 0:
                self._take(lsa, neighbour, solicited=solicited)
            if newer >= 0:
                acknowledge.append(lsa.header)
            elif (held := self.database.get(key)) and held.header.sequence != MAX_SEQUENCE:
                send_back.append(held)
        if acknowledge:
            neighbour.send(LSAck(tuple(acknowledge)))
        if send_back:
            neighbour.send_lsas(send_back)
        neighbour.continue_loading()

    def _take(self, lsa: Lsa, sender: Neighbour, *, solicited: bool) -> None:
        """A guest's LSAs are kept, and shown to other guests, but routing never hears of them."""
        key, is_guests = lsa.header.key, sender.address in self._guests
        if is_guests and key.router in self.neighbours:
            return
        self.database.install(lsa)
        for guest in self._guests.values():
            if guest is not sender and key.router != self._context.router_id:
                guest.flood([lsa], update_packets(self._context.router_id, self.id, [lsa]))
        if key in self._own:  # from before a restart (13.4)
            self._issue(key, self._upkeep)
        elif key.router == self._context.router_id:
            self._flush(key)
        elif not is_guests:
            said = te.read(lsa) if lsa.header.age < MAX_AGE else None
            # What a database exchange brings is no news of the request that once caused it.
            self._on_change(key, te.Advertisement(said.content) if said and solicited else said)

    # Timers

    def _send_hellos(self) -> None:
        for neighbour in self.neighbours.values():
            neighbour.send_hello()
        self._hello_timer.start(self._context.jittered(self._context.timing.hello_interval, 0.1))

    def _age(self) -> None:
        timing = self._context.timing
        own = self.database.from_routers(self._context.router_id)
        if any(lsa.header.age >= timing.lsa_refresh for lsa in own):
            self._before_telling()
        for lsa in self.database:
            key, age = lsa.header.key, lsa.header.age
            if age == MAX_AGE:
                self._forget(key)
            elif key in self._own and age >= timing.lsa_refresh:
                self._issue(key, None)
        self.transmit()
        self._ageing_timer.start(timing.ageing_sweep)

    def _forget(self, key: LsaKey) -> None:
        """Drop an LSA of maximum age, once no neighbour can still need it (14)."""
        for neighbour in (*self.neighbours.values(), *self._guests.values()):
            if key in neighbour.unacknowledged or State.EXSTART < neighbour.state < State.FULL:
                return
        self.database.remove(key)
        self._on_change(key, None)
        if key in self._own:
            self._issue(key, self._upkeep)
