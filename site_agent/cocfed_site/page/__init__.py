"""`cocfed site review`: the page on which a person decides. The agent itself never serves it."""
