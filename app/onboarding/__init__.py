"""A new user's first steps: `init` proposes a scenario, and `check` explains one."""
