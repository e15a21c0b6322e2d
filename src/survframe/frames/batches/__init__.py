"""Running a method on batches of whole groups, in the engine or through a temporary file."""
