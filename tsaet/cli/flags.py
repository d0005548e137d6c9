"""Every flag, once. A command takes one by naming a parameter after it."""

from typing import NamedTuple

READING, UNCLEAR = "Reading", "Reading, where a file is unclear"
MANY, ONE = "Many series (with --by)", "One series (without --by)"
# The groups that few need, which come last in the help.
RULES, MODEL, WORK = LAST_GROUPS = (
    "The paper's rules",
    "The model and its orders",
    "Processes and the cluster",
)

# The flags that may name a file to read. Nothing is written over such a file.
INPUTS = ("files", "covariates", "holidays", "review", "known")


class Flag(NamedTuple):
    value: str | None  # the word for it in the help. A switch has none
    help: str  # a command may give words of its own, as `Annotated[str, "Write every day."]`
    group: str | None = None
    least: int | None = None


_RULES = "aet, aet-max, aet-paired, siotani, beta, boxplot, grubbs, sigma3, calibrated or student"

FLAGS = {
    "columns": Flag("NAMES", "The columns to use, such as NO2,PM10.", READING),
    "covariates": Flag("NAMES", "Explanatory columns, such as TEMP,RAIN, or a file.", READING),
    "by": Flag("NAME", "The column of ids; or file, folder or sheet.", READING),
    "where": Flag("NAME=VALUE", 'Keep only such rows, as in "QC Name=Valid".', READING),
    "every": Flag("STEP", "Resample to this step: 1h, 1D, 1W, 1M, ...", READING),
    "aggregate": Flag("HOW", "mean, sum (for steps and rain), median, min or max.", READING),
    "coverage": Flag("SHARE", "The least share of a period: 0.75, and 0 for steps.", READING),
    "start": Flag("DATE", "Leave out what is before this date.", READING),
    "end": Flag("DATE", "Leave out what is after this date.", READING),
    "zero_as_missing": Flag(None, "Take zeros, such as unworn days, as missing.", READING),
    "min_wear_hours": Flag("HOURS", "Take days that were worn for less as missing.", READING),
    "timezone": Flag("ZONE", "The local zone, such as Europe/Prague.", READING),
    "time": Flag("NAMES", "The column of dates, or several such as Date,Time.", UNCLEAR),
    "date_order": Flag("ORDER", "dmy, mdy or ymd, for dates like 03/04/21.", UNCLEAR),
    "hour_ending": Flag(None, "Whether each timestamp marks the end of its hour.", UNCLEAR),
    "decimal": Flag("MARK", "The decimal mark, . or , for numbers like 1.234.", UNCLEAR),
    "missing": Flag("CODES", "More codes for a gap, as -1,ERR; none keeps -999.", UNCLEAR),
    "encoding": Flag("NAME", "The encoding of text, such as cp1250.", UNCLEAR),
    "sheet": Flag("NAME", "The sheet of a workbook, by name or number.", UNCLEAR),
    # What is judged, and how
    "method": Flag("NAME", "published (the paper's, and the default), refined, or adaptive (for real data)."),
    "direction": Flag("WAY", "Flag high, low or both."),
    "false_alarms_per_year": Flag("N", "For adaptive: the false episodes to accept."),
    "min_change": Flag("PERCENT", "Drop smaller events."),
    "holidays": Flag("WHICH", "A country such as CZ or US-CA, dates, or a file."),
    "describe": Flag("NAMES", "Columns that are not judged, but described in each event."),
    "review": Flag("FILE", "Read decisions, such as the events with some filled in."),
    "network": Flag(None, "Also judge each station against the others."),
    "rule": Flag("NAME", f"{_RULES}. By default the method's own.", RULES),
    "covariance": Flag("NAME", "huber, reweighted or sample.", RULES),
    "center": Flag("CENTER", "zero, estimate, or a number for each variable.", RULES),
    "alpha": Flag("NUMBER", "The level of the rules that have one.", RULES),
    "delta": Flag("NUMBER", "The margin of the aet rules.", RULES),
    "model": Flag("NAME", "auto, arima, var or none.", MODEL),
    "transform": Flag("NAME", "log, sqrt, none, or auto (learned).", MODEL),
    "season": Flag("ROWS", "auto, none, or lengths in rows such as 24,168.", MODEL),
    "order": Flag("p,d,q", "A fixed ARIMA order.", MODEL),
    "seasonal_order": Flag("P,D,Q,m", "A fixed seasonal order.", MODEL),
    "search": Flag("NAME", "The ARIMA search: fast or pmdarima.", MODEL),
    "lag": Flag("N", "A fixed VAR lag.", MODEL),
    "criterion": Flag("NAME", "Choose the VAR lag by aic, bic, hqic or fpe.", MODEL),
    "max_lag": Flag("N", "The longest VAR lag to try.", MODEL),
    "jobs": Flag("N", "Processes; by default up to one a core."),
    "scheduler": Flag("ADDRESS", "Work on the Dask cluster at this address.", WORK),
    "checkpoint": Flag("FOLDER", "Keep finished series here, and resume.", WORK),
    # What is written
    "out": Flag("FILE", "Write the table: .csv, .xlsx, .json, .parquet, or - for stdout."),
    "flagged_only": Flag(None, "With --out: only the flagged rows, each with its reason."),
    "events": Flag("FILE", "Write the events, to review them: .xlsx, .csv, ..."),
    "report": Flag("FILE", "Write an HTML report."),
    "episodes": Flag("FILE", "Write a row for each episode, with its reason."),
    "cleaned": Flag(
        "FILE", "Write the data with flags and faults replaced, and beside it NAME_replacements."
    ),
    "summary": Flag("FILE", "Write a row for each id."),
    "coincidences": Flag("FILE", "Write the times at which several ids are flagged.", MANY),
    "instruments": Flag("FILE", "Write a line for each instrument."),
    "capture": Flag("FILE", "Write the valid share of each year."),
    "curve": Flag("FILE", "Write the figures at each rate."),
    "aligned": Flag("FILE", "Write the change around the known starts."),
    # Of single commands
    "limit": Flag("NAME=A:B", "Fail values outside, as NO2=0:400."),
    "reasons": Flag(None, "Add NAME_reason to --out."),
    "learn_from": Flag("FILE", "An earlier --out, with 4 for rejected."),
    "keep_invalid": Flag(None, "Keep the values that the file marks as not valid, with a NAME_flag of 4."),
    "known": Flag("FILE", "A diary or log."),
    "window": Flag("A,B", "Move starts and ends, as -2,10."),
    "period": Flag("START,END", "Both ends are included."),
    "pooled": Flag(None, "With --by: measure all the series together."),
    "standard_errors": Flag(None, "Add a column NAME_se for each variable."),
    "bounds": Flag("[NAME=]LOW,HIGH", "Keep fills within these, as in RH=0,100. May be repeated."),
    "max_gap": Flag("LENGTH", "Leave longer gaps empty: rows, or a time such as 6h."),
    "seed": Flag("N", "The seed of the simulation."),
    "runs": Flag("N", "Simulation runs for each sample size."),
    # Monitors
    "state": Flag("FILE", "The monitor's own file."),
    "overwrite": Flag(None, "Replace the state if it exists."),
    "format": Flag("NAME", "csv, tsv or jsonl, whatever the file is called."),
    "exit_code": Flag(None, "Exit with status 4 on a new alert."),
    "quiet": Flag(None, "Print no notes."),
    "wait": Flag("SECONDS", "How long to wait for another process.", least=0),
    "allow_gap": Flag(None, "Go on after a gap so long that it looks like a mistyped year."),
    "revise": Flag("TIME", "How long values may still come or change.", MANY),
    "silent_after": Flag("TIME", "How long a series may lack values. Three steps, and at least a day.", MANY),
    "now": Flag("TIME", "Measure silence against this time, or now. By default the export's newest.", MANY),
    "adapt": Flag(None, "Let the covariance follow the new rows.", ONE),
    "accept_after": Flag("N", "Accept a new level once it has lasted N rows.", ONE, least=2),
    "hold_back": Flag(
        "N",
        "Leave the last N rows for later, as for a day that is not over. Updates keep the start's N.",
        ONE,
        least=0,
    ),
    "accept_changes": Flag(None, "Go on although values already seen have changed.", ONE),
}
