"""Whose runs and patterns are most like the reference?"""
