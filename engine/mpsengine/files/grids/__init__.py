"""What every grid goes through once its format is read."""
