"""Many series under one monitor, whose values may come late or be revised.

    Export -> History -> Follower, a day at a time -> events -> Ledger -> alerts, all in one Store

A `Follower` looks only backwards, so what it finds depends on the values and not on how they came in. A late
value sends it back to a snapshot from before that value. The `Ledger` compares the events that it finds, and
any silence, with those that were reported. The differences are the alerts.
"""
