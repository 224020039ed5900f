"""What a policy is, and all that it may know when it decides."""
