"""What users ask for, on one series or on many. `panel.Panel` is the only loop over their ids."""
