"""What mpsviz stores and opens again: workspaces, and folders of ensembles."""
