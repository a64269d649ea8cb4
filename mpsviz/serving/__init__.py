"""What the visitors of one server share: its time, its memory and their equal results."""
