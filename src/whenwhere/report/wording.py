"""How the report writes counts, chances, distances, dates and coordinates."""

import numpy as np
import pandas as pd


def amount(value: float) -> str:
    """Two significant digits, or a whole number; never an exponent."""
    if value >= 9.95:
        return f"{value:,.0f}"
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def rounded(values: np.ndarray) -> np.ndarray:
    """Values that are not negative, rounded as `amount` writes them."""
    scale = 10 ** np.maximum(1 - np.floor(np.log10(np.maximum(values, 1e-20))), 0)
    return np.round(values * scale) / scale


def chance(value: float) -> str:
    return ">99%" if value > 0.99 else f"{amount(100 * value)}%"


def distance(value: float, geographic: bool) -> str:
    """In km, or in the data's own unit if places are not degrees."""
    return f"{amount(value)} {'km' if geographic else 'units'}"


def date(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%B %Y}"


def weekday(day: pd.Timestamp) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def duration(days: int) -> str:
    return "a day" if days == 1 else f"{days:,} days"
