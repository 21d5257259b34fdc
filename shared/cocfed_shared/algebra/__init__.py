"""A summary as arrays, and the linear algebra that both ends use."""
