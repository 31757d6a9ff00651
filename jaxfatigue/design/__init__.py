"""Design by gradient: the load, or the dimensions, that just meet a target."""
