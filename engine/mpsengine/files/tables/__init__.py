"""Tables: delimited text, spreadsheets, logs, drill holes and block models."""
