"""The only code that knows pandas, polars or an engine: columns in, checks, frames out."""
