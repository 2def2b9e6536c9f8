"""A user's program. It prints what the Python API says of the lab file that it is given."""

import json
import sys
from dataclasses import asdict

import gmplslab

with gmplslab.simulate(sys.argv[1]) as lab:
    ends = lab.borders[0], lab.borders[-1]
    found = {
        "name": lab.name,
        "nodes": lab.nodes,
        "borders": lab.borders,
        "answers": [lab.connect(*ends, bandwidth) for bandwidth in ("OC-3", "OC-768")],
        "links": lab.links(),
        "audit": lab.audit(),
    }
print(json.dumps(found, default=asdict))
