"""Hold forecast boardings against counted ones.

    check_counts.py boardings.csv counts.csv

The first file has `stop_id` and `boardings`, for 06:00 to 09:00. The second has `stop_id`, `boardings_am`,
`buses_per_hour`, `station_m`, and `inside`, which is 1 for a stop in the town.
Only counted stops inside the town and over 300 m from a station are scored, as those at stations are mostly used by
people who came by train. `r2` and `error` judge the pattern, after scaling the forecast to the counted total.
`total` is how far that total was off. `r2_of_frequency` is what buses an hour alone would score. Needs pandas.
"""

import json
import sys

import pandas as pd


def audit(forecast_csv, counts_csv):
    forecast, counts = (
        pd.read_csv(path, dtype={"stop_id": str}, encoding="utf-8-sig") for path in (forecast_csv, counts_csv)
    )
    counts = counts.query("inside == 1 and station_m > 300 and boardings_am.notna()").set_index("stop_id")
    counted = counts.boardings_am
    boardings = forecast.groupby("stop_id").boardings.sum().reindex(counts.index, fill_value=0)

    def misses(values):
        return values * counted.sum() / values.sum() - counted

    def r2(values):
        return 1 - (misses(values) ** 2).sum() / ((counted - counted.mean()) ** 2).sum()

    figures = {
        "stops": len(counts),
        "r2": r2(boardings),
        "error": misses(boardings).abs().sum() / counted.sum(),
        "total": boardings.sum() / counted.sum() - 1,
        "r2_of_frequency": r2(counts.buses_per_hour.fillna(0)),
    }
    return {name: round(float(value), 3) for name, value in figures.items()}


if __name__ == "__main__":
    print(json.dumps(audit(*sys.argv[1:3])))
