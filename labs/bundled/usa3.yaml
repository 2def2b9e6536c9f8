# Three backbones across the United States. The domains come from the topohub package (SNDlib and
# Internet Topology Zoo data). The capacities and the links between domains are our own choice.
name: usa3
domains:
  nsf:     {source: "topohub:sndlib/nobel-us", capacity: OC-96}
  abilene: {source: "topohub:topozoo/Abilene", capacity: OC-192}
  sprint:  {source: "topohub:topozoo/Sprint",  capacity: OC-96}
links:
  - [nsf/Palo-Alto,       abilene/Sunnyvale,              OC-96]
  - [nsf/Houston,         abilene/Houston,                OC-96]
  - [nsf/Washington,      abilene/Washington DC,          OC-96]
  - [abilene/Chicago,     sprint/Chicago,                 OC-96]
  - [abilene/Los Angeles, sprint/Anaheim,                 OC-96]
  - [sprint/Seattle,      nsf/Seattle,                    OC-96]
  - [sprint/Atlanta,      nsf/Atlanta,                    OC-96]
