"""The one pattern search: where in an image does an event fit with few mismatches?"""
