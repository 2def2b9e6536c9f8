"""The parts of its node that a connection works with."""

from dataclasses import dataclass

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.paths import Paths
from gmplslab.nodes.rsvp.speaker import Speaker


@dataclass(frozen=True)
class Services:
    context: Context
    paths: Paths
    rsvp: Speaker
