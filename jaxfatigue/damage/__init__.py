"""Life under variable loads: probabilistic Miner sums and the normalised variable V."""
