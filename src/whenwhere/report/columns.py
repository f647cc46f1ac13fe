"""Plain names for the columns of the result files."""

NAMES = {
    "ll": "Log-likelihood",
    "ll_time": "In time",
    "ll_space": "In place",
    "ll_space_km2": "In place, per km²",
    "ll_space_std": "In place, standardised",
    "ll_unleaked": "Without leaked events",
    "ll_val": "Validation log-likelihood",
    "ll_time_last": "Last event, in time",
    "ll_space_last": "Last event, in place",
    "history_gain_time": "Loss under a wrong history, in time",
    "history_gain_space": "Loss under a wrong history, in place",
    "hellinger": "Hellinger distance from the true density",
    "mape": "Error of the rate (MAPE, %)",
    "mmd": "Maximum mean discrepancy",
    "mmd_time": "Maximum mean discrepancy, in time",
    "mse": "Squared error of the next event",
    "mse_time": "Squared error of the next time",
    "nmae": "Error of the counts (NMAE)",
    "nmae_std": "Standard deviation of NMAE",
    "recovery": "Correlation with the true maps",
    "recovery_r2": "Share of the true maps explained (R²)",
    "s_dist": "Distance of a sampled place",
    "t_rmse": "Error of a sampled time (RMSE)",
    "chosen": "Chosen",
    "failure": "Failure",
}


def plain_name(column: str) -> str:
    return NAMES.get(column, column)
