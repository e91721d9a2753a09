"""Many runs over config keys and seeds, and their means with confidence intervals."""
