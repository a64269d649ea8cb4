"""The papers' experiments, to run again. Their settings are the papers', and are never tuned to agree."""
