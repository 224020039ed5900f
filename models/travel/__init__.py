"""Travel models: how long a drive takes, and where a unit is on the way."""
