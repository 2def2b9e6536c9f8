"""An OSPF guest for the simulator."""

from gmplslab.nodes.base.config import GUESTS
from gmplslab.nodes.base.events import Announce, Received, Send
from gmplslab.proto.common import Protocol
from gmplslab.proto.ospf import codec, te
from gmplslab.proto.ospf import messages as ospf
from gmplslab.topology.model.state import VirtualLink


class OutsideRouter:
    """It is the master of the exchange, asks for every LSA, and acknowledges none."""

    def __init__(self, simulator, border, number=1):
        self.simulator, self.border, self.lsas, self.inbox = simulator, border, {}, []
        self.id, self.address = 0xC0000200 + number, GUESTS + number
        self.sizes, self.reasons = [], []
        carry_out = simulator.carry_out

        def tap(address, actions):
            for action in actions:
                if isinstance(action, Send) and action.receiver == self.address:
                    body = codec.decode(action.data).body
                    self.inbox.append(body)
                    self.sizes.append(20 + len(action.data))
                    self.lsas |= {lsa.header.key: lsa for lsa in getattr(body, "lsas", ())}
                elif isinstance(action, Announce) and getattr(action.change, "reason", ""):
                    self.reasons.append(action.change.reason)
            carry_out(address, actions)

        simulator.carry_out = tap

    def say(self, body):
        self.send(codec.encode(ospf.OspfPacket(self.id, 0, body)))

    def send(self, data):
        node = self.simulator.node(self.border)
        actions = node.handle(Received(Protocol.OSPF, self.address, data), self.simulator.now)
        self.simulator.carry_out(node.config.router_id, actions)

    def join(self, mtu=1500, opaque=True, holds=()):
        """`holds` are the LSAs that it has from before."""
        self.say(ospf.Hello(10, 4000, (self.simulator.plan.addresses[self.border],)))
        self.say(ospf.DBDescription(mtu, True, True, True, 7, (), opaque))
        described, headers = list(self.inbox[-1].headers), tuple(lsa.header for lsa in holds)
        while True:
            sequence, at = self.inbox[-1].sequence + 1, len(self.inbox)
            self.say(ospf.DBDescription(mtu, False, False, True, sequence, headers, opaque))
            described += self.inbox[at].headers
            if not self.inbox[at].more:
                break
        self.say(ospf.LSRequest(tuple(header.key for header in described)))
        self.say(ospf.LSUpdate(tuple(holds)))

    def links(self):
        """The advertising router and the content of each current LSA with a Link TLV."""
        current = (lsa for lsa in self.lsas.values() if lsa.header.age < ospf.MAX_AGE)
        return [(lsa.header.key.router, te.read(lsa)) for lsa in current if te.describes_link(lsa)]

    def virtual_links(self):
        return {
            VirtualLink((router, link.peer), link.hops, link.residual)
            for router, lsa in self.links()
            if isinstance(link := lsa.content, te.VirtualTeLink) and router > link.peer
        }
