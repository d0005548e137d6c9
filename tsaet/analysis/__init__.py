"""Where reading, models, detection, diagnostics and plots meet."""
