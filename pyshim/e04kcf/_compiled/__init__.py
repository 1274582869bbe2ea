"""Objectives in machine code: their sources, their build and their loading."""
