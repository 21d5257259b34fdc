"""What a site is willing to answer, and the checks of its rows against that."""
