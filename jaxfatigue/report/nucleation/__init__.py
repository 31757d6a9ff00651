"""How a nucleation study is shown."""
