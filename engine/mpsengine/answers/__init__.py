"""What an ensemble says: volumes, connections, flow, and where it is least sure."""
