"""An export of calls: `archive.read_calls` for replay, `incidents.as_incidents` for topics."""
