# With a fifth of all control packets lost, everything takes longer and nothing goes wrong: RSVP and
# OSPF send again what is not acknowledged. Run it with --capture, and `count` the repeats.
lab: shared
wait_to_restore: 1
steps:
  - impair: 20%
  - connect: [west/a, east/a, OC-3]
  - cut: L7
  - {expect: {connection: c1, active: backup, traffic: true}, within: 30}
  - repair: L7
  - {expect: {connection: c1, active: working, protected: true}, within: 30}
  - expect: audit
  - disconnect: c1
  - expect: {link: L8, working: 0, backup: 0}
