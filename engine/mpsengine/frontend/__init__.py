"""What a front end needs of the engine, beside its public names. The app imports nothing else.

Each module's `__all__` is its part of that set. None of it is promised to users' programs.
"""
