"""Did the realizations keep the image's patterns?"""
