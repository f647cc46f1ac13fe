"""The leaderboard's columns that a paper's tables can show, with their plain names."""

from typing import NamedTuple


class Column(NamedTuple):
    title: str
    meaning: str
    metric: str | None = None
    """The entry of a study's `metrics` that gives it. None if every study has it."""
    is_error: bool = False
    """Whether lower is better."""

    @property
    def sign(self) -> int:
        return -1 if self.is_error else 1


_UNLEAKED = "without the test events that are also in a training or validation window"
_WRONG_HISTORY = "is lost when the model is given another window's history"

COLUMNS = {
    "ll": Column("Time and place", "the log-likelihood of an event's time and place"),
    "ll_time": Column(
        "Time", "the log-likelihood of an event's time, per day or the data's own unit"
    ),
    "ll_space": Column(
        "Place", "the log-likelihood of an event's place, per square degree or unit of the data"
    ),
    "ll_space_std": Column(
        "Place, standardised", "the log-likelihood of an event's place, in standardised coordinates"
    ),
    "ll_space_km2": Column("Place per km²", "the log-likelihood of an event's place, per km²"),
    "ll_val": Column("Validation", "the log-likelihood on the validation split"),
    "ll_unleaked": Column("Time and place, unleaked", f"the log-likelihood {_UNLEAKED}"),
    "ll_time_unleaked": Column("Time, unleaked", f"the score in time {_UNLEAKED}"),
    "ll_space_std_unleaked": Column(
        "Place, standardised and unleaked", f"the standardised score in place {_UNLEAKED}"
    ),
    "ll_time_last": Column(
        "Last event's time", "the score in time of each window's last event", "last-event"
    ),
    "ll_space_last": Column(
        "Last event's place", "the score in place of each window's last event", "last-event"
    ),
    "history_gain_time": Column(
        "Loss in time under another history",
        f"how much of the events' log rate {_WRONG_HISTORY}",
        "other-history",
    ),
    "history_gain_space": Column(
        "Loss in place under another history",
        f"how much of the score in place {_WRONG_HISTORY}",
        "other-history",
    ),
    "recovery": Column(
        "Map correlation", "the lowest correlation of a learned map with the true one", "recovery"
    ),
    "recovery_r2": Column(
        "Map variance explained",
        "the share of the true maps' variance that the learned ones explain; a flat map scores 0",
        "recovery",
    ),
    "nmae": Column("Count error", "the normalised mean absolute error of counts", "nmae", True),
    "mse": Column(
        "Next-event error", "the mean squared error of the next event's time and place", "mse", True
    ),
    "mse_time": Column(
        "Next-time error", "the mean squared error of the next event's time", "mse", True
    ),
    "mmd": Column(
        "MMD", "the maximum mean discrepancy of simulated sequences from real ones", "mmd", True
    ),
    "mmd_time": Column("MMD in time", "the maximum mean discrepancy of times alone", "mmd", True),
    "hellinger": Column(
        "Density error", "the Hellinger distance from the true density in place", "hellinger", True
    ),
    "mape": Column("Rate error, %", "the mean absolute error of the rate, in %", "mape", True),
    "t_rmse": Column(
        "Sampled time error",
        "the root mean squared error of one draw of the next event's time",
        "sampling-error",
        True,
    ),
    "s_dist": Column(
        "Sampled place error",
        "the mean distance from one draw of the next event to the true place",
        "sampling-error",
        True,
    ),
}
