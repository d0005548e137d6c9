"""The page of the pollution study."""

import pandas as pd

from tsaet.messages import listing
from tsaet.report.page import Block, Bullets, Callout, Facts, Fold, Section
from tsaet.studies.air_quality import air_quality_index
from tsaet.studies.datasets import load_dataset
from tsaet.studies.methods import MULTIVARIATE, OURS, REFINED, glossary
from tsaet.studies.pollution.claims import pollution_claims
from tsaet.studies.pollution.figures import plot_index, plot_pollutants, plot_refined
from tsaet.studies.pollution.site import JANUARY_2017, PRAGUE_SMOG, Site
from tsaet.studies.series import day, residual_blocks, scored_days
from tsaet.studies.study import Record, Study

_SCORED = "“Scored” counts the days that the paper's method can judge; the refined method judges more."
_CREDITS = [
    "Praha 4-Libuš was measured by the Czech Hydrometeorological Institute (CHMI). Its daily ozone was "
    "collected by DataRozhlas. The other pollutants are means of days that have 18 hours or more.",
    "Ozone smog situations are from CHMI's yearbook for 2015, and those of PM10 from notices of the City of "
    "Prague. The end of the one that began on 14 February 2017 was not found, so only that day is shaded. "
    "Nor were the dates of one PM10 situation in 2015.",
    "Tiantan is from Chen, S. (2017), Beijing Multi-Site Air Quality, UCI Machine Learning Repository, "
    "doi:10.24432/C5RK5G.",
]


def pollution_study() -> Study:
    libus, tiantan = load_dataset("libus"), load_dataset("beijing-tiantan")
    index = air_quality_index(libus)
    sites = [
        Site.analyse("libus", "Libuš, with O3", libus, index, PRAGUE_SMOG),
        Site.analyse("libus_no_o3", "Libuš, without O3", libus.drop(columns="O3"), index, PRAGUE_SMOG),
        Site.analyse("tiantan", "Tiantan, Beijing", tiantan, air_quality_index(tiantan)),
    ]
    return pollution_page(sites)


def pollution_page(sites: list[Site]) -> Study:
    """The first of `sites` is Libuš with all its pollutants."""
    main, record = sites[0], Record()
    blocks: list[Block] = [
        Callout(
            "The station and the years are the paper's, but the file is not the authors'. Here ozone "
            f"starts only on {day(main.frame['O3'].first_valid_index())}, and the paper's method scores "
            "only days that have every pollutant. So Libuš is analysed twice: with O3, and without it to "
            "reach back to 2015. Tiantan is a second site, which the paper does not have.",
            "warning",
        ),
        record.table("summary", pd.DataFrame(map(_summary, sites)), f"Days flagged by each rule. {_SCORED}"),
        Facts(glossary(MULTIVARIATE)),
        *(Section(site.title, _site_blocks(site, record)) for site in sites),
        Section(
            "Methods and data",
            [
                "Gaps are filled by Kalman smoothing with a trend and weekly and annual seasons. A vector "
                "autoregression is fitted to the filled series, and the rules judge its residuals on the "
                "days that had no gap, under Huber's covariance estimate.",
                Bullets(_CREDITS),
            ],
        ),
    ]
    finding = (
        f"At Praha 4-Libuš the paper's threshold flags {main.flags['AET'].sum()} of {main.scored.sum():,} "
        f"scored days, among them {main.flags['AET'][JANUARY_2017.days].sum()} of the "
        f"{len(JANUARY_2017.days)} days of declared smog in January 2017."
    )
    return record.study("pollution", "Air pollution", blocks, finding)


def _summary(site: Site) -> dict[str, object]:
    return {
        "site": site.title,
        "days": len(site.frame),
        "scored": site.scored.sum(),
        "lag": site.published.model.lag,
        **site.flags[list(MULTIVARIATE)].sum(),
        OURS: site.flags[REFINED].sum(),
    }


def _site_blocks(site: Site, record: Record) -> list[Block]:
    name, days = site.name, site.frame.index
    shading = " Grey bands are declared smog situations." if site.smog else ""
    blocks: list[Block] = [
        f"{listing(site.frame.columns)} from {day(days[0])} to {day(days[-1])}, modelled by "
        f"{site.published.model.name}. Of {len(days):,} days, {site.scored.sum():,} are scored.",
        record.figure(
            name, plot_pollutants(site), f"Daily means, with the days that AET and ST flag.{shading}"
        ),
        record.figure(
            f"{name}_index",
            plot_index(site),
            "The Czech air quality index, and the flags of each method. The index runs from 1A (very good) "
            "to 3B (very poor), and needs O3 from April to September. It is meant for three-hour means, so "
            "on daily means it understates peaks.",
        ),
    ]
    if site.smog:
        smog = site.smog_table().rename(columns={REFINED: OURS})
        blocks.append(
            record.table(f"{name}_smog", smog, f"Days flagged in declared smog situations. {_SCORED}")
        )
    blocks.append(Fold("Gaps, lags and flagged days", _tables(site, record)))
    if site.smog:
        blocks.append(record.agreement(site.title, pollution_claims(site)))
    return [
        *blocks,
        Section("Residuals", residual_blocks(site.published, record, name)),
        Section("The refined method (not the paper's)", _refined_blocks(site, record, shading)),
    ]


def _tables(site: Site, record: Record) -> list[Block]:
    frame, name = site.frame, site.name
    gaps = pd.DataFrame({"days observed": frame.count(), "days filled": frame.isna().sum()})
    lags = site.published.model.criteria.rename(columns=str.upper)
    flagged = site.flags[site.flags.any(axis=1)].rename(columns={REFINED: OURS})
    return [
        record.table(f"{name}_gaps", gaps.rename_axis("pollutant"), "Imputation"),
        record.table(f"{name}_lags", lags, "Criteria for the lag of the VAR; lower is better", decimals=3),
        record.table(f"{name}_flags", flagged, "Days that any method flags"),
    ]


def _refined_blocks(site: Site, record: Record, shading: str) -> list[Block]:
    ours, scored = site.flags[REFINED], scored_days(site.refined).sum()
    return [
        "This method is the toolkit's own. It scores a day on the pollutants that it has, against the days "
        f"on both sides. It scores {scored:,} days and flags {ours.sum()}; AET also flags "
        f"{(ours & site.flags['AET']).sum()} of these.",
        record.figure(
            f"{site.name}_refined",
            plot_refined(site),
            f"The flags of the refined method. Solid marks are on the pollutants responsible.{shading}",
        ),
    ]
