# Its capture holds path keys, opaque risks and periodic updates. Its last step fails.
lab: lab.yaml
confidential: true
update_interval: 1
steps:
  - {connect: [west/a, east/c, OC-3], protect: srlg}
  - wait: 1.5
  - {kill: east/Hub, forwarding: true}
  - expect: {connection: c1, protected: true}
