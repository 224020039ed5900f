"""What calls to expect: where, when, how urgent and how long."""
