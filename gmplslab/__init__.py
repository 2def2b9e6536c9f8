"""gmplslab"""
