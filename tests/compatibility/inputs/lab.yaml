# Every key of a lab file. The domain `east` comes from a topology file.
version: 1
name: kept
domains:
  west:
    capacity: OC-48
    nodes: [{name: hub, position: [2.35, 48.85]}]
    links: [[a, hub], [b, hub, OC-192], [c, hub], {ends: [a, b], capacity: 2.5 Gb/s, srlg: [duct]}]
  east:
    source: east.gml
    capacity: OC-24
links:
  - {ends: [west/a, east/a], capacity: OC-12, srlg: [duct]}
  - [west/b, east/b, STM-4]
  - [west/c, east/c, 12]
