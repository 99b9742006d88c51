"""edgdash"""
