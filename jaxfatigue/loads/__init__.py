"""From signals to cycles: rainflow, mean stress, spectra and random loads."""
