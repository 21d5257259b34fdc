"""The formula grammar. A formula is parsed into typed terms; nothing evaluates its text."""
