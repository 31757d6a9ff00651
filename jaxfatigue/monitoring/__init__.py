"""From the records of a monitored structure to its survival."""
