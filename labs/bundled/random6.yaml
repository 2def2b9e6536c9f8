# gmplslab generate network --domains 6 --nodes 54 --borders 18 --capacity OC-96 --between OC-192 --seed 1
name: random6
domains:
  d1:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n5, OC-96]
      - [n1, n6, OC-96]
      - [n1, n7, OC-96]
      - [n1, n8, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n3, n4, OC-96]
      - [n4, n5, OC-96]
      - [n5, n6, OC-96]
      - [n6, n7, OC-96]
      - [n7, n8, OC-96]
      - [n8, n9, OC-96]
  d2:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n2, n9, OC-96]
      - [n3, n4, OC-96]
      - [n3, n5, OC-96]
      - [n3, n6, OC-96]
      - [n4, n5, OC-96]
      - [n4, n7, OC-96]
      - [n5, n6, OC-96]
      - [n6, n7, OC-96]
      - [n7, n8, OC-96]
      - [n8, n9, OC-96]
  d3:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n3, n4, OC-96]
      - [n3, n5, OC-96]
      - [n4, n5, OC-96]
      - [n5, n6, OC-96]
      - [n5, n7, OC-96]
      - [n6, n7, OC-96]
      - [n6, n8, OC-96]
      - [n7, n8, OC-96]
      - [n7, n9, OC-96]
      - [n8, n9, OC-96]
  d4:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n3, n4, OC-96]
      - [n3, n5, OC-96]
      - [n4, n5, OC-96]
      - [n5, n6, OC-96]
      - [n5, n7, OC-96]
      - [n5, n8, OC-96]
      - [n6, n7, OC-96]
      - [n6, n9, OC-96]
      - [n7, n8, OC-96]
      - [n8, n9, OC-96]
  d5:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n3, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n3, n4, OC-96]
      - [n3, n5, OC-96]
      - [n3, n9, OC-96]
      - [n4, n5, OC-96]
      - [n4, n6, OC-96]
      - [n5, n6, OC-96]
      - [n6, n7, OC-96]
      - [n7, n8, OC-96]
      - [n8, n9, OC-96]
  d6:
    nodes:
      - n1
      - n2
      - n3
      - n4
      - n5
      - n6
      - n7
      - n8
      - n9
    links:
      - [n1, n2, OC-96]
      - [n1, n9, OC-96]
      - [n2, n3, OC-96]
      - [n2, n4, OC-96]
      - [n3, n4, OC-96]
      - [n4, n5, OC-96]
      - [n4, n6, OC-96]
      - [n5, n6, OC-96]
      - [n6, n7, OC-96]
      - [n6, n8, OC-96]
      - [n7, n8, OC-96]
      - [n7, n9, OC-96]
      - [n8, n9, OC-96]
links:
  - [d6/n1, d1/n7, OC-192]
  - [d1/n4, d2/n6, OC-192]
  - [d2/n1, d3/n5, OC-192]
  - [d3/n6, d4/n2, OC-192]
  - [d4/n6, d5/n4, OC-192]
  - [d5/n2, d6/n4, OC-192]
  - [d1/n3, d2/n2, OC-192]
  - [d3/n2, d4/n5, OC-192]
  - [d6/n8, d5/n9, OC-192]
