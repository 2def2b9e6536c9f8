"""The two state machines of an LSP at one node: its path state and its reservation state.

RFC 2205 (2.3) keeps the two apart. Paths from the PHOP create and refresh the path state, and Resvs
from the NHOP the reservation state. Each times out if it is not refreshed (3.7).
"""

from enum import Enum, auto

from gmplslab.nodes.base.machine import Transitions


class PathState(Enum):
    CURRENT = auto()
    #: This node or its PHOP has restarted. No Resv goes upstream before the next Path arrives
    #: (RFC 3473, 9.5.3).
    STALE = auto()
    REMOVED = auto()


class PathEvent(Enum):
    PATH = auto()  #: a Path was accepted
    RESTART = auto()  #: the PHOP restarted, or this node recovered the LSP without the PHOP's Path
    REMOVE = auto()  #: a PathTear, a PathErr with Path_State_Removed, a time-out or a local error


PATH_TRANSITIONS: Transitions[PathState, PathEvent] = {
    PathState.CURRENT: {
        PathEvent.PATH: PathState.CURRENT,
        PathEvent.RESTART: PathState.STALE,
        PathEvent.REMOVE: PathState.REMOVED,
    },
    PathState.STALE: {
        PathEvent.PATH: PathState.CURRENT,
        PathEvent.RESTART: PathState.STALE,
        PathEvent.REMOVE: PathState.REMOVED,
    },
    PathState.REMOVED: {},
}


class ResvState(Enum):
    PENDING = auto()  #: the NHOP has sent no Resv, or its Resv has timed out
    #: The LSP was rebuilt after a restart. It counts as whole until the NHOP says otherwise.
    RECOVERED = auto()
    #: The LSP is being activated. The NHOP's latest Resv is for the secondary LSP, and so has no
    #: label (RFC 4872, 9.3).
    AWAITING_LABEL = auto()
    RESERVED = auto()  #: every link from here to the egress holds the LSP in its present role
    EGRESS = auto()  #: there is no NHOP, so nothing is awaited


class ResvEvent(Enum):
    RESV = auto()  #: a Resv arrived, with a label if the LSP needs one
    RESV_WITHOUT_LABEL = auto()  #: a Resv that was sent before the activation arrived after it
    ACTIVATE = auto()  #: a Path made the secondary LSP carry traffic
    DEACTIVATE = auto()  #: a Path made it secondary again
    RECOVER = auto()  #: this node rebuilt the LSP after its restart
    LOSE = auto()  #: a ResvTear or a time-out


_ON_RESV = {
    ResvEvent.RESV: ResvState.RESERVED,
    ResvEvent.RESV_WITHOUT_LABEL: ResvState.AWAITING_LABEL,
}
RESV_TRANSITIONS: Transitions[ResvState, ResvEvent] = {
    ResvState.PENDING: {
        **_ON_RESV,
        ResvEvent.ACTIVATE: ResvState.PENDING,
        ResvEvent.DEACTIVATE: ResvState.PENDING,
        ResvEvent.RECOVER: ResvState.RECOVERED,
    },
    ResvState.RECOVERED: {
        **_ON_RESV,
        ResvEvent.ACTIVATE: ResvState.RECOVERED,
        ResvEvent.DEACTIVATE: ResvState.RECOVERED,
        ResvEvent.LOSE: ResvState.PENDING,
    },
    ResvState.AWAITING_LABEL: {
        **_ON_RESV,
        ResvEvent.ACTIVATE: ResvState.AWAITING_LABEL,
        ResvEvent.DEACTIVATE: ResvState.RESERVED,
        ResvEvent.LOSE: ResvState.PENDING,
    },
    ResvState.RESERVED: {
        **_ON_RESV,
        ResvEvent.ACTIVATE: ResvState.AWAITING_LABEL,
        ResvEvent.DEACTIVATE: ResvState.RESERVED,
        ResvEvent.LOSE: ResvState.PENDING,
    },
    ResvState.EGRESS: {
        ResvEvent.ACTIVATE: ResvState.EGRESS,
        ResvEvent.DEACTIVATE: ResvState.EGRESS,
    },
}
