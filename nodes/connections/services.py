"""The parts of its node that a connection works with."""

from dataclasses import dataclass

from gmplslab.nodes.context import Context
from gmplslab.nodes.pcep.mapper import Mapper
from gmplslab.nodes.routing.linkstate import LinkState
from gmplslab.nodes.rsvp.speaker import Speaker


@dataclass(frozen=True)
class Services:
    context: Context
    link_state: LinkState
    mapper: Mapper
    rsvp: Speaker
