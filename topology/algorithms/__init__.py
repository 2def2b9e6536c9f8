"""Routing algorithms: the two-step routing of Truong and Thiongane (2006), and others.

"The paper" in this folder is that one, and equation and section numbers are its own. d is the
request's bandwidth. Start with twostep.py, costs.py and wpf.py. docs/paper.md maps the paper to the
code.
"""
