"""What a trial reports: each arm against a reference, overall and within subgroups."""
