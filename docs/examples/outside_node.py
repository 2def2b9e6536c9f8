"""An RSVP-TE node in one file, to run in an outside node: ingress, transit node and egress.

It follows RFC 2205, 3209, 3473, 4606 and 4872, and uses no private object, Hello or MESSAGE_ID. It
only signals: it forwards no traffic, and leaves admission to its neighbours.

    gmplslab up outside
    gmplslab exec west/x -- python outside_node.py                  # transit node and egress
    gmplslab exec west/x -- python outside_node.py --route 10.1.0.2 10.1.0.3 \
        --backup 10.1.0.4 10.1.0.3                                  # also an ingress
"""

import argparse
import json
import os
import random
import select
import signal
import socket
import sys
import time
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path

from gmplslab.packets import RSVP, rsvp

PATH, RESV, PATH_ERR, RESV_ERR, PATH_TEAR, RESV_TEAR = range(1, 7)
REFRESH = 30  # seconds
WORKING, PROTECTING = 1, 2  # the LSP ids of our own connection
#: The classes that this node knows. RFC 2205 (3.10) says what happens to the others.
KNOWN = {0, 1, 3, 5, 6, 8, 9, 10, 11, 12, 16, 19, 20, 21, 35, 37, 38}
HOP, ERROR_SPEC, STYLE, FLOWSPEC = 3, 6, 8, 9
FILTER_SPEC, SENDER_TEMPLATE, SENDER_TSPEC = 10, 11, 12
#: Error codes and values (RFC 3209, 7.3 and RFC 4872, 19).
BAD_STRICT_NODE, NO_LABEL, UNKNOWN_INTERFACE, LOCALLY_FAILED = (24, 2), (24, 9), (24, 16), (25, 11)
UNKNOWN_CLASS, UNKNOWN_C_TYPE = 13, 14


class PathError(Exception):
    """Its arguments are the code and the value of the PathErr to send."""


@dataclass
class Lsp:
    path: RSVP  # as it arrived, or as the ingress made it
    in_link: dict | None  # None at the ingress
    out_link: dict | None  # None at the egress
    expires: float = float("inf")
    shown: str = ""  #: the state that the ingress has printed
    has_failed: bool = False  # at the ingress, which never reverts to a repaired LSP
    slots: dict = field(default_factory=dict)  # by interface id, the time slots that we receive on
    sent: dict = field(default_factory=dict)  # by type, the link and the message to refresh

    @property
    def is_secondary(self):
        return rsvp.ProtectionObject in self.path and self.path[rsvp.ProtectionObject].secondary


def of_class(message, *classes):
    return [item for item in message.objects if item.class_num in classes]


def key_of(message):
    """The SESSION, and the sender's address and LSP id."""
    sender = of_class(message, SENDER_TEMPLATE, FILTER_SPEC)[0]
    return bytes(message[rsvp.SessionObject]), sender.sender, sender.lsp_id


def node_in(subobject):
    return subobject.fields.get("router_id") or subobject.fields.get("address")


def has_signal(link):
    return Path("/sys/class/net", link["id"], "operstate").read_text().strip() == "up"


class Node:
    def __init__(self, router_id, links):
        self.router_id = router_id
        self.links = links
        self.lsps = {}
        self.links_down = []
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RSVP)
        self.socket.bind((router_id, 0))

    def run(self):
        next_refresh = time.monotonic() + REFRESH
        while True:
            if select.select([self.socket], [], [], 0.1)[0]:
                data, (sender, _) = self.socket.recvfrom(0xFFFF)
                try:
                    self.receive(sender, RSVP(data[(data[0] & 0xF) * 4 :]))
                except (ValueError, LookupError, AttributeError) as error:
                    print(f"dropped a message from {sender}: {error}")
            self.watch_links()
            if (now := time.monotonic()) > next_refresh:
                next_refresh = now + REFRESH * random.uniform(0.5, 1.5)  # RFC 2205, 3.7
                for lsp in list(self.lsps.values()):
                    if now > lsp.expires:
                        self.tear_down(lsp)
                    for link, message in lsp.sent.values():
                        self.send(link["neighbour_id"], message)

    # Receiving

    def receive(self, sender, message):
        if message.type > RESV_TEAR:  # such as a Hello, which RFC 3209 (5.5) lets a node ignore
            return
        try:
            for item in message.objects:
                code = item.class_num << 8 | item.c_type
                if item.class_num not in KNOWN and item.class_num < 0b1000_0000:
                    raise PathError(UNKNOWN_CLASS, code)
            message.objects = [item for item in message.objects if item.class_num >> 6 != 0b10]
            if message.type == PATH:
                self.on_path(sender, message)
            elif lsp := self.lsps.get(key_of(message)):
                self.on_other(lsp, message)
        except PathError as error:
            if message.type in (PATH, RESV):
                self.send(sender, self.error_about(message, *error.args))

    def on_path(self, sender, path):
        in_link = self.link_to(sender, of_class(path, HOP)[0].fields.get("interface_id"))
        if not in_link:
            raise PathError(*UNKNOWN_INTERFACE)
        if rsvp.SonetSenderTspecObject not in path:
            raise PathError(
                UNKNOWN_C_TYPE, SENDER_TSPEC << 8 | of_class(path, SENDER_TSPEC)[0].c_type
            )
        self.accept(path, in_link)

    def accept(self, path, in_link):
        """Make or update the path state, and send the Path on or answer it."""
        is_egress = path[rsvp.SessionObject].endpoint == self.router_id
        ero = path.getlayer(rsvp.ExplicitRouteObject)
        route = list(ero.subobjects) if ero else []
        while route and node_in(route[0]) in (self.router_id, None):  # ourselves, and our labels
            del route[0]
        out_link = None
        if route and not is_egress:
            out_link = self.link_to(node_in(route[0]), route[0].fields.get("interface_id"))
        if not (is_egress or out_link):
            raise PathError(*BAD_STRICT_NODE)

        lsp = self.lsps.setdefault(key_of(path), Lsp(path, in_link, out_link))
        lsp.path, lsp.in_link, lsp.out_link = path, in_link, out_link
        if in_link:
            lifetime = 3.5 * 1.5 * path[rsvp.TimeValuesObject].refresh_ms / 1000  # RFC 2205, 3.7
            lsp.expires = time.monotonic() + lifetime
        if is_egress:
            self.send_on(lsp, self.first_resv(path), in_link)
        else:
            onward = path.copy()
            onward[rsvp.ExplicitRouteObject].subobjects = route
            self.send_on(lsp, onward, out_link)

    def on_other(self, lsp, message):
        if message.type == PATH_TEAR:
            self.tear_down(lsp, message)
        elif message.type == RESV_ERR:
            if lsp.out_link:
                self.send_on(lsp, message, lsp.out_link)
        elif lsp.in_link:  # a Resv, a ResvTear or a PathErr, on its way to the ingress
            self.send_on(lsp, message, lsp.in_link)
        else:
            self.at_ingress(lsp, message)
        if message.type == RESV_TEAR:
            lsp.sent.pop(RESV, None)
        if message.type == PATH_ERR and of_class(message, ERROR_SPEC)[0].path_state_removed:
            self.lsps.pop(key_of(message), None)

    def watch_links(self):
        """Tell the ingress of each LSP on a link that has just lost its signal."""
        before, self.links_down = self.links_down, [k for k in self.links if not has_signal(k)]
        for lsp in list(self.lsps.values()):
            if lsp.out_link in self.links_down and lsp.out_link not in before:
                self.on_other(lsp, self.error_about(lsp.path, *LOCALLY_FAILED))

    # The ingress

    def connect(self, route, backup, units):
        """Signal the working LSP, and a secondary LSP if there is a `backup` (RFC 4872, 9)."""
        for lsp_id, hops in ((WORKING, route), (PROTECTING, backup))[: 1 + bool(backup)]:
            path = (
                RSVP(type=PATH)
                / rsvp.SessionObject(
                    endpoint=route[-1], tunnel_id=1, extended_tunnel_id=self.router_id
                )
                / rsvp.IfIdRsvpHopObject()
                / rsvp.TimeValuesObject()
                / rsvp.ExplicitRouteObject(
                    subobjects=[rsvp.Ipv4PrefixSubobject(address=a) for a in hops]
                )
                / rsvp.GeneralizedLabelRequestObject()
            )
            if backup:
                is_protecting = lsp_id == PROTECTING
                path /= rsvp.ProtectionObject(secondary=is_protecting, protecting=is_protecting)
            path /= rsvp.SessionAttributeObject(session_name="example")
            if backup:
                other = WORKING + PROTECTING - lsp_id
                path /= rsvp.AssociationObject(association_id=other, source=self.router_id)
            if lsp_id == PROTECTING:
                primary = [rsvp.Ipv4PrefixSubobject(address=a) for a in (self.router_id, *route)]
                path /= rsvp.PrimaryPathRouteObject(subobjects=primary)
            path /= rsvp.SenderTemplateObject(sender=self.router_id, lsp_id=lsp_id)
            path /= rsvp.SonetSenderTspecObject(nvc=units if units > 1 else 0)
            self.accept(path / rsvp.RecordRouteObject() / rsvp.UpstreamLabelObject(), None)

    def at_ingress(self, lsp, message):
        session, sender, lsp_id = key_of(message)
        if message.type == RESV and not lsp.has_failed:
            state = "reserved" if lsp.is_secondary else "up"
            if state != lsp.shown:
                print(f"LSP {lsp_id} is {state}")
                lsp.shown = state
        elif message.type == PATH_ERR and not lsp.has_failed:
            error = of_class(message, ERROR_SPEC)[0]
            print(f"LSP {lsp_id}: PathErr {error.code}/{error.value} from {error.node}")
            lsp.has_failed = (error.code, error.value) == LOCALLY_FAILED
            protecting = self.lsps.get((session, sender, PROTECTING))
            if lsp.has_failed and lsp_id == WORKING and protecting:
                self.activate(protecting.path)

    def activate(self, path):
        """Signal the secondary LSP with S = 0 and no PRIMARY_PATH_ROUTE (RFC 4872, 9.3)."""
        path[rsvp.ProtectionObject].secondary = 0
        path.objects = [o for o in path.objects if not isinstance(o, rsvp.PrimaryPathRouteObject)]
        self.accept(path, None)

    # Sending

    def first_resv(self, path):
        sender, tspec = path[rsvp.SenderTemplateObject], path[rsvp.SonetSenderTspecObject]
        flowspec = rsvp.SonetFlowspecObject(bytes(tspec))
        flowspec.class_num = FLOWSPEC
        resv = (
            RSVP(type=RESV)
            / path[rsvp.SessionObject]
            / rsvp.IfIdRsvpHopObject()
            / rsvp.TimeValuesObject()
            / rsvp.StyleObject()
            / flowspec
            / rsvp.FilterSpecObject(sender=sender.sender, lsp_id=sender.lsp_id)
            / rsvp.GeneralizedLabelObject()
        )
        return resv / rsvp.RecordRouteObject() if rsvp.RecordRouteObject in path else resv

    def error_about(self, message, code, value):
        """The PathErr that answers a Path, or the ResvErr that answers a Resv."""
        objects = [message[rsvp.SessionObject]]
        if message.type == RESV:
            objects.append(rsvp.RsvpHopObject(address=self.router_id))
        objects.append(rsvp.ErrorSpecObject(node=self.router_id, code=code, value=value))
        objects += of_class(message, SENDER_TEMPLATE, SENDER_TSPEC, STYLE, FLOWSPEC, FILTER_SPEC)
        return RSVP(type=PATH_ERR if message.type == PATH else RESV_ERR, objects=objects)

    def tear_down(self, lsp, tear=None):
        del self.lsps[key_of(lsp.path)]
        lsp.sent.clear()
        objects = of_class(lsp.path, 1, HOP, SENDER_TEMPLATE, SENDER_TSPEC)
        if lsp.out_link:
            self.send_on(lsp, tear or RSVP(type=PATH_TEAR, objects=objects), lsp.out_link)

    def send_on(self, lsp, message, link):
        """Send a message with our own hop, labels and RRO entry. A mere refresh is held back."""
        onward = RSVP(type=message.type, objects=[self.ours(lsp, o, link) for o in message.objects])
        _, earlier = lsp.sent.get(message.type, (None, b""))
        if bytes(onward) != earlier:
            self.send(link["neighbour_id"], onward)
        if message.type in (PATH, RESV):
            lsp.sent[message.type] = link, bytes(onward)

    def ours(self, lsp, item, link):
        """The object that this node sends in place of `item`. Most pass on as they are."""
        here = {"router_id": self.router_id, "interface_id": link["interface_id"]}
        if item.class_num == HOP:
            if link is lsp.out_link:
                return rsvp.IfIdRsvpHopObject(address=self.router_id, **here)
            # Upstream, it returns the PHOP's handle and TLV.
            hop = of_class(lsp.path, HOP)[0].copy()
            hop.address = self.router_id
            return hop
        match item:
            case rsvp.TimeValuesObject():
                return rsvp.TimeValuesObject(refresh_ms=REFRESH * 1000)
            case rsvp.ExplicitRouteObject():
                return rsvp.ExplicitRouteObject(subobjects=item.subobjects)
            case rsvp.RecordRouteObject():
                entry = rsvp.UnnumberedInterfaceSubobject(**here)
                return rsvp.RecordRouteObject(subobjects=[entry, *item.subobjects])
            case rsvp.GeneralizedLabelObject() | rsvp.UpstreamLabelObject():
                return type(item)(labels=self.label(lsp, link))
        return item

    def label(self, lsp, link):
        """SUKLM words (RFC 4606, 3) for the lowest free time slots. A secondary LSP holds none."""
        number, units = link["interface_id"], max(lsp.path[rsvp.SonetSenderTspecObject].nvc, 1)
        if not (slots := lsp.slots.get(number)):
            used = {slot for other in self.lsps.values() for slot in other.slots.get(number, ())}
            slots = list(islice((slot for slot in count() if slot not in used), units))
            if lsp.is_secondary:
                slots = range(units)
            elif slots[-1] >= link["capacity"]:
                raise PathError(*NO_LABEL)
            else:
                lsp.slots[number] = slots
        return [(slot // 3 + 1) << 16 | (slot % 3 + 1) << 12 for slot in slots]

    def link_to(self, neighbour, interface_id):
        """The link to a neighbour, or None. Among parallel links, `interface_id` chooses."""
        links = [link for link in self.links if link["neighbour_id"] == neighbour]
        return min(links, key=lambda link: link["interface_id"] != interface_id, default=None)

    def send(self, receiver, message):
        self.socket.sendto(bytes(message), (receiver, 0))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--route", nargs="+", metavar="ID", help="router ids, up to the egress")
    parser.add_argument("--backup", nargs="+", metavar="ID", help="the same for a secondary LSP")
    parser.add_argument("--units", type=int, default=3, help="the bandwidth, in STS-1")
    arguments = parser.parse_args()
    if "GMPLSLAB_LINKS" not in os.environ:
        parser.error("start this program with `gmplslab exec NODE --`")
    sys.stdout.reconfigure(line_buffering=True)
    node = Node(os.environ["GMPLSLAB_ROUTER_ID"], json.loads(os.environ["GMPLSLAB_LINKS"]))
    for hops in filter(None, (arguments.route, arguments.backup)):
        if not node.link_to(hops[0], None):
            parser.error(f"{hops[0]} is not a neighbour: {os.environ['GMPLSLAB_NEIGHBOURS']}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print(f"{node.router_id} is listening")
        if arguments.route:
            node.connect(arguments.route, arguments.backup, arguments.units)
        node.run()
    except KeyboardInterrupt:
        for lsp in [lsp for lsp in node.lsps.values() if not lsp.in_link]:
            node.tear_down(lsp)


if __name__ == "__main__":
    main()
