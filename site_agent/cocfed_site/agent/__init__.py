"""What drives a site: its configuration, the loop that polls, and the offline export."""
