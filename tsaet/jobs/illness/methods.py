"""The methods paragraph of a screening for illness."""

from tsaet.events.scan import FEWEST_ROWS
from tsaet.jobs.illness.recovery import BACK_AT, DAYS_BEFORE
from tsaet.jobs.illness.screening import Screening
from tsaet.jobs.illness.together import NEAR
from tsaet.messages import listing
from tsaet.version import __version__


def methods_paragraph(screening: Screening) -> str:
    options, metadata, people = screening.run.options, screening.run.series.metadata, screening.analysed
    is_many, hours = len(people) > 1, metadata.min_wear_hours
    unworn = "no steps" + (f" or under {hours:g} hours of wear" if hours else "")
    causes = [*metadata.covariates, *(["holidays"] if options.holidays is not None else [])]
    described = listing(name.replace("_", " ") for name in screening.run.described)
    days, valid = people[["days", "valid_days"]].sum()
    rate, least = options.false_alarms_per_year, options.min_change
    is_reviewed = any(event.verdict == "invalid" for events in screening.listed.values() for event in events)
    whose = f" of {len(people):,} participants" if is_many else ""
    sentences = [
        f"Daily step counts{whose} were analysed with tsaet "
        f"{__version__}, by its adaptive method, which extends the procedure of Turčičová and Martinková.",
        f"Days with {unworn}, and days with impossible or stuck values, were treated as missing. This left "
        f"{valid:,} of the {days:,} days between the first and last records.",
        f"{'Each' if is_many else 'The'} participant was compared with their own usual level, after a power "
        "transformation (Box and Cox, 1964) and an adjustment for calendar cycles, each where the data "
        "supported it.",
        f"The model allowed for {listing(causes, most=99)}." if causes else "",
        "Periods with fewer steps were found by a scan that compares each period of 3 to 90 days with the "
        "four weeks before it, allowing for autocorrelation and a level that wanders, given at least "
        f"{FEWEST_ROWS} valid days. A period was then followed until its steps were half of the way back, or "
        "to the end of the data. Single low days were found by the outlier tests of Chen and Liu (1993).",
        f"The threshold for both was a nominal {rate:g} false episodes per person-year, for decreases only.",
        "In records of over a year, gradual decreases were found by a penalised segmentation of the weekly "
        "means.",
        f"Changes of under {least:g}% were dropped." if least else "",
        "The size of a period is its typical percent change from the expected level, with a 95% interval.",
        f"Recovery was the time from the start of a period until the running median of the steps after it "
        f"reached {BACK_AT:.0%} of the median of the {DAYS_BEFORE} valid days before it, and was censored "
        "at the end of the data.",
        "The periods were then reviewed. Those judged invalid were not counted, nor were their days."
        if is_reviewed
        else "",
        f"The change in {described} described each period, and had no part in finding it."
        if described
        else "",
        "To reveal common causes, we computed for each period the share of the other participants with data "
        f"who had an overlapping period that began within {NEAR} days of it."
        if is_many and screening.others
        else "",
    ]
    return " ".join(filter(None, sentences))
