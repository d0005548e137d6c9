"""The screening of daily steps for illness."""
