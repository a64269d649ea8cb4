"""How well is hidden rock predicted?"""
