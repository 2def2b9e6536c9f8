# gmplslab generate network --domains 2 --nodes 10 --borders 5 --capacity OC-192 --between OC-192 --seed 1
name: random-2-10-5-1
domains:
  d1:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
    links:
      - [n1, n2, OC-192]
      - [n1, n4, OC-192]
      - [n1, n5, OC-192]
      - [n2, n3, OC-192]
      - [n2, n5, OC-192]
      - [n3, n4, OC-192]
      - [n4, n5, OC-192]
  d2:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
    links:
      - [n1, n2, OC-192]
      - [n1, n3, OC-192]
      - [n1, n5, OC-192]
      - [n2, n3, OC-192]
      - [n2, n4, OC-192]
      - [n3, n4, OC-192]
      - [n4, n5, OC-192]
links:
  - [d2/n2, d1/n4, OC-192]
  - [d1/n3, d2/n3, OC-192]
  - [d1/n5, d2/n3, OC-192]
