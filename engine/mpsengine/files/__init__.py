"""Reading and writing the files that users bring. `reading` and `writing` are the doors."""
