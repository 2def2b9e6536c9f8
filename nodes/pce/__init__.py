"""Path computation and PCEP. Every border is a PCE, and every core node a PCC.

service.py is where an ingress asks for paths. A border runs the routing algorithm itself
(computation.py), and queries the PCEs of other domains (mesh.py). A core node sends a PCReq to one
of its borders (pcc.py). guests/ serves outside clients and controllers.
"""
