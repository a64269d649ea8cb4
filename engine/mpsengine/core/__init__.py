"""What every part of the engine rests on: methods and their parameters, errors, and provenance."""
