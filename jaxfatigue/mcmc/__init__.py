"""What every use of Markov chains shares: their length, their checks and their export."""
