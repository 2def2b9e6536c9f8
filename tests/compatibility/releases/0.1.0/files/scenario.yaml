# Every kind of step. The router `exact` makes the nodes advertise their links' loads.
version: 1
lab: lab.yaml
router: exact
wait_to_restore: 0.2
crankbacks: 2
seed: 3
steps:
  - {connect: [west/a, east/a, OC-3], as: north}
  - {connect: [west/c, east/Hub, OC-3], as: south, protect: node}
  - {connect: [west/a, east/c, OC-48], blocked: true}
  - {at: 0.1, cut: [west/a, east/a], max_outage_ms: {north: 5000}}
  - {expect: {connection: north, state: up, active: backup, traffic: true}, within: 10}
  - expect: {link: L8, working: 3, state: down}
  - repair: L8
  - {expect: {connection: north, active: working, protected: true}, within: 10}
  - kill: west/a
  - restart: west/a
  - cut: {srlg: duct}
  - repair: {srlg: duct}
  - impair: 0%
  - wait: 0.5
  - disconnect: south
  - expect: audit
