"""How each switching technology appears on the wire.

`base.py` has the interface that the RSVP, OSPF and PCEP codecs call. To add a technology, implement
it in a file beside `sonet.py` and list it here.
"""

from gmplslab.proto.switching.base import SwitchingCodec
from gmplslab.proto.switching.sonet import SonetCodec

#: The technology that a codec assumes unless its caller passes another.
DEFAULT_SWITCHING: SwitchingCodec = SonetCodec()
SWITCHING_CODECS = (DEFAULT_SWITCHING,)
