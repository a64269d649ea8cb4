"""The Simulate page: what might the rock look like?"""
