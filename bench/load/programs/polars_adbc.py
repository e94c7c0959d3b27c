import sys

import polars

csv, url = sys.argv[1:]
frame = polars.read_csv(csv, try_parse_dates=True)
frame.write_database("orders", url.replace("postgres:", "postgresql:", 1), engine="adbc")
