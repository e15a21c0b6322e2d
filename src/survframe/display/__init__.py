"""Results as a reader sees them. Importing this loads neither matplotlib nor Great Tables."""
