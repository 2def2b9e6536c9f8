"""Outside programs' PCEP sessions. A border is their PCE, and a controller's PCC."""
