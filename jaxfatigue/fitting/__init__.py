"""Maximum likelihood for S-N fields, with intervals and checks of fit."""
