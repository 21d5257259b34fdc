"""What runs at a hospital: table, design matrix, policy, fit, outbox, HTTP. Internal."""
