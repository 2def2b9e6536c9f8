"""One node: protocol machines that do no I/O, and the daemon that runs them on a real kernel.

Each part imports only parts below it:

    daemon/      sockets, the kernel's cross-connects and the gRPC server
    node.py      wires the parts together, and hands each event to the right one
    northbound/  the operator's requests and the node's reports, as protobuf messages
    ingress/     a connection's set-up and release at its ingress
    recovery/    the recovery schemes: what backups reserve, and what happens on a failure
    rsvp/, pce/  RSVP-TE signalling; PCEP sessions and path computation
    ted/         the traffic engineering database, and what the node advertises
    ospf/        OSPF adjacencies and the LSDB
    ports.py     the node's ends of its links, with their ledgers and labels
    base/        events, actions, timers and configuration
"""
