"""Between a prepared answer and its leaving: the state folder, the log, and people's decisions."""
