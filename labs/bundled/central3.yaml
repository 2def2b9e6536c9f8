# Germany, Poland and Austria. The domains come from the topohub package (SNDlib and Internet
# Topology Zoo data). The capacities and the links between domains are our own choice.
name: central3
domains:
  de: {source: "topohub:sndlib/nobel-germany", capacity: OC-192}
  pl: {source: "topohub:sndlib/polska",        capacity: OC-96}
  at: {source: "topohub:topozoo/Aconet",       capacity: OC-96}
links:
  - [de/Hamburg,   pl/Szczecin,   OC-192]
  - [de/Berlin,    pl/Poznan,     OC-192]
  - [de/Leipzig,   pl/Wroclaw,    OC-192]
  - [de/Muenchen,  at/Salzburg1,  OC-192]
  - [de/Nuernberg, at/Linz1,      OC-192]
  - [pl/Katowice,  at/Vienna1,    OC-192]
  - [pl/Krakow,    at/Vienna2,    OC-192]
