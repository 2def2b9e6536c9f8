# Cross-connects outlive the daemon that made them. A source that restarts learns its connections
# back from its neighbours. Only when a node's forwarding fails too does the traffic have to move.
lab: trap
wait_to_restore: 1
steps:
  - connect: [west/s, mid/a, OC-3]
  - {kill: west/s, max_outage_ms: {c1: 0}}
  - expect: {connection: c1, traffic: true}
  - {restart: west/s, max_outage_ms: {c1: 0}}
  - expect: {connection: c1, active: working, protected: true}
  - cut: [west/s, mid/a]                        # the traffic now passes through west/u
  - {restart: west/u, max_outage_ms: {c1: 0}}
  - {kill: west/u, forwarding: true}
  - expect: {connection: c1, state: down, traffic: false}
  - restart: west/u
  - {expect: {connection: c1, active: backup, traffic: true}, within: 10}
  - expect: audit
