"""The traffic engineering database (TED), and what a node advertises into other nodes' TEDs.

database.py holds what a border has learned. advertiser.py advertises physical links inside the
domain, and aggregator.py advertises the domain's virtual links to all borders.
"""
