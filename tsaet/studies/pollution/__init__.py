"""The air pollution study of the paper."""
