"""The scikit-learn estimator. Pickles name this module, so it stays here."""
