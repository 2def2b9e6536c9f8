# With a fifth of all control packets lost, every step takes longer but still succeeds, because RSVP
# and OSPF retransmit unacknowledged messages. With --capture, `count` shows the retransmissions.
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
