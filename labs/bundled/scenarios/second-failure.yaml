# Shared protection survives any one failure, but not any two. The first connection to need the
# shared bandwidth keeps it; the other is told that it is unprotected, and goes down when it is cut.
lab: shared
wait_to_restore: 1
steps:
  - {connect: [west/a, east/a, OC-3], as: north}
  - {connect: [west/c, east/c, OC-3], as: south}
  - expect: {link: L8, working: 0, backup: 3}   # 6 if the backups were dedicated
  - cut: L7
  - expect: {connection: north, active: backup, traffic: true}
  - expect: {connection: south, active: working, protected: false}
  - {cut: L9, max_outage_ms: {north: 0}}
  - expect: {connection: south, state: down, traffic: false}
  - repair: L7   # north reverts to its working path, which frees the bandwidth for south
  - {expect: {connection: south, active: backup, traffic: true}, within: 10}
  - repair: L9
  - {expect: {connection: south, active: working, protected: true}, within: 10}
  # north is protected again only once a message tells its ingress that the bandwidth is free.
  - {expect: {connection: north, active: working, protected: true}, within: 10}
  - expect: audit
