"""The choices and stages that pages share: from the ranking, through the simulation, to its validation."""
