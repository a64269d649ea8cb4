"""The Validate page: did the realizations keep the image's patterns?"""
