"""A lab as its user sees it, whichever driver runs it: Lab, its plan, its results and the audit."""
