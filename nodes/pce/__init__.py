"""PCEP: sessions between borders, and the mapping requests that they carry."""
