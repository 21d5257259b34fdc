"""All that crosses the wire, as JSON documents."""
