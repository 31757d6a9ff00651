"""How a crack study is shown."""
