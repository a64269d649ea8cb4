"""The lessons of the Learn page. Each computes with the engine, and says what to draw."""
