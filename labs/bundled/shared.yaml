# Two connections, a to a and c to c, whose backups share the one OC-3 of the middle fibre.
#
#          a ---L7--- a
#   hub -- b ---L8--- b -- hub
#          c ---L9--- c
#         west       east
name: shared
domains:
  west: {capacity: OC-12, links: [[a, hub], [b, hub], [c, hub]]}
  east: {capacity: OC-12, links: [[a, hub], [b, hub], [c, hub]]}
links:
  - [west/a, east/a, OC-3]
  - [west/b, east/b, OC-3]
  - [west/c, east/c, OC-3]
