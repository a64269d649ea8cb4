"""Hands a model over to a flow simulator."""
