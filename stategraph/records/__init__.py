"""Read records of failures and calibrations, as spreadsheets save them."""
