graph [
  node [ id 0 label "a" Longitude 13.4 Latitude 52.5 ]
  node [ id 1 label "b" Longitude 11.6 Latitude 48.1 ]
  node [ id 2 label "c" Longitude 8.5 Latitude 47.4 ]
  node [ id 3 label "Hub" Longitude 16.4 Latitude 48.2 ]
  edge [ source 0 target 3 LinkSpeedRaw 2488320000.0 ]
  edge [ source 1 target 3 ]
  edge [ source 2 target 3 ]
]
