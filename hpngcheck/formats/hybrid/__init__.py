"""Hybrid nets as people write them, in TOML."""
