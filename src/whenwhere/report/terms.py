"""The report's own glossary, since the page is read by people who do not have the manual."""

import pandas as pd

from whenwhere.report.blocks import Section, table

TERMS = {
    "90% interval": "The range that should hold the count nine times out of ten. It is 0 to 0 "
    "where any event at all is that unlikely.",
    "Backtest": "A forecast from an earlier day, its origin, compared with what then happened.",
    "Baseline": "A simple forecast to beat. Smoothed history, the strongest, is the ensemble "
    "without its models.",
    "Ensemble": "A weighted mix of the models and of smoothers, which blur past counts over time "
    "and place. The weights are learned from earlier forecasts, one set for where events fall (the "
    "map) and one for how many (the total).",
    "Futures": "Simulated continuations of the record. The forecast summarises them.",
    "Log score, gain": "How probable a forecast made what happened, and how much more than "
    "another did. Higher is better. A gain of 0.1 nats makes each event about 10% likelier.",
    "CRPS": "The error of the forecast's total, in events, with its uncertainty taken into "
    "account. Lower is better.",
    "Held in blocks": "How often the 90% interval held the count in each of 4 by 4 blocks, "
    "rather than in the whole region.",
    "Number and spatial tests": "Seismologists' (CSEP) checks that the count, and the places, "
    "look like one of the futures.",
    "Leaderboard": "How well each model predicts the very next event. A model that leads there "
    "need not lead over several days.",
}


def terms_section() -> Section:
    rows = pd.DataFrame(TERMS.items(), columns=["Term", "Meaning"])
    return Section("Words on this page", [table(rows)], folded=True)
