"""Matrices in, matrices out: SLR-IMAT, its partial SVD, and the IALM baseline."""
