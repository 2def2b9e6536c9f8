"""Recovery schemes (RFC 4872): what a backup reserves, and what happens on a failure and a repair.

scheme.py is the interface, and each scheme is one file: unprotected.py and restoration.py.
catalogue.py lists them.
"""
