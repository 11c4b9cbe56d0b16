"""Encoding pictures, and cutting clips with their sound."""
