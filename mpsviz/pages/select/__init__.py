"""The Select page: which training image do the data support?"""
