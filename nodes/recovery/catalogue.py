"""The recovery schemes that a node supports."""

from collections.abc import Mapping

from gmplslab.nodes.recovery.restoration import SharedRestoration
from gmplslab.nodes.recovery.scheme import RecoveryScheme
from gmplslab.nodes.recovery.unprotected import Unprotected
from gmplslab.proto.rsvp.messages import ProtectionType
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_UNPROTECTED, _RESTORATION = Unprotected(), SharedRestoration()

#: By the LSP flags of their PROTECTION objects.
SCHEMES: Mapping[int, RecoveryScheme] = {
    **{scheme.protection_type: scheme for scheme in (_UNPROTECTED, _RESTORATION)},
    # Its ingress signals a new LSP after a failure, so the other nodes have nothing to do.
    ProtectionType.FULL_REROUTING: _UNPROTECTED,
}


def scheme_for(request: Request) -> RecoveryScheme:
    return _UNPROTECTED if request.protect is Protect.NONE else _RESTORATION
