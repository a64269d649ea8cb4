"""The Compare page: which simulator suits this image and these samples?"""
