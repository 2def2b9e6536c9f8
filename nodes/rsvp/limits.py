"""How much state a neighbour can make a node hold. Bandwidth and labels limit the rest."""

#: LSPs that come in over one link from an outside node. Secondary LSPs can share all their
#: bandwidth, so the link's capacity does not limit them. One more gets a PathErr 23/1.
LSPS_A_LINK = 4096
#: Paths that wait for the PCE to expand a loose hop. One more gets a PathErr 23/1.
EXPANSIONS = 64
#: Queues of messages that wait for an acknowledgement, and notices in one queue. One more message
#: is sent once, without a MESSAGE_ID.
QUEUES, NOTICES_A_QUEUE = 20_000, 64
#: MESSAGE_IDs that are remembered to detect repeats. Beyond twice this, the oldest are forgotten.
REMEMBERED_IDS = 100_000
#: LSPs that the neighbours resend to a node that has restarted. One more is dropped.
RESENT_LSPS = 100_000
#: Faults of one LSP that its ingress remembers from Notify messages. One more is ignored.
NOTIFIED_FAULTS = 256
