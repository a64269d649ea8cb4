"""Plans that wrap any simulator's own: cleaning, connections, layers and mirror images."""
