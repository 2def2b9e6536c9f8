# Cross-connects keep forwarding when a node's daemon crashes. An ingress that restarts recovers its
# connections from its neighbours. Traffic has to move only if the node's data plane fails too.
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
