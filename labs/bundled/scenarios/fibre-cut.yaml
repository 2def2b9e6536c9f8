# The backup path carries no traffic until the ingress activates it after a cut. After the repair and
# the wait-to-restore time, traffic returns to the working path without losing a packet.
lab: shared
wait_to_restore: 2
steps:
  - connect: [west/a, east/a, OC-3]
  - expect: {connection: c1, active: working, protected: true, traffic: true}
  - {at: 1, cut: [west/a, east/a], max_outage_ms: {c1: 1000}}
  - expect: {connection: c1, active: backup, protected: false, traffic: true}
  - {at: 2, repair: [west/a, east/a]}
  - {wait: 3, max_outage_ms: {c1: 0}}
  - {expect: {connection: c1, active: working, protected: true}, within: 10}
  - expect: audit
