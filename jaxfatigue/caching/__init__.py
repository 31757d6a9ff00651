"""What is kept on disk between runs: its keys, its folders and compiled programs."""
