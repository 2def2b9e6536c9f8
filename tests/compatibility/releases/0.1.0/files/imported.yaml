# gmplslab import trees.txt --domains 2 --capacity OC-192 --seed 1
name: trees
domains:
  d1:
    nodes:
      - {name: Ash, position: [4.1, 50.2]}
      - {name: Birch, position: [5.3, 51.4]}
      - {name: Cedar, position: [5.6, 49.1]}
    links:
      - [Ash, Birch, OC-192]
      - [Ash, Cedar, OC-192]
      - [Birch, Cedar, OC-192]
  d2:
    nodes:
      - {name: Elm, position: [6.8, 50.3]}
      - {name: Fir, position: [9.2, 50.6]}
      - {name: Oak, position: [10.4, 51.7]}
      - {name: Pine, position: [10.7, 49.3]}
      - {name: Yew, position: [12.1, 50.4]}
    links:
      - [Elm, Fir, OC-48]
      - [Fir, Oak, OC-48]
      - [Fir, Pine, OC-192]
      - [Oak, Yew, OC-192]
      - [Pine, Yew, OC-48]
      - [Oak, Pine, OC-192]
links:
  - [d1/Birch, d2/Elm, OC-48]
  - [d1/Cedar, d2/Elm, OC-192]
  - [d1/Birch, d2/Oak, OC-192]
  - [d1/Cedar, d2/Pine, OC-192]
