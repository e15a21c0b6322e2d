"""A module to a topic. Each lists `RACES`, or prints its own table from `main()`."""
