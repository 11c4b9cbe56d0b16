"""Inputs: their frames, timestamps and damage."""
