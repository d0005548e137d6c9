"""The `Result` of one series, and its views: tables, episodes, sentences and the cleaned data."""
