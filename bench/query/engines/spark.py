"""Spark in local mode, with as many shuffle partitions as cores and room to broadcast."""
import datetime
import decimal
import json
import os
import re
import sys
import time

from pyspark.sql import SparkSession

spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.driver.memory", f"{os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') >> 21}m")
    # Each broadcast table takes a whole page and outlives its query, so larger pages fill the heap during TPC-DS.
    .config("spark.buffer.pageSize", "4m")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .config("spark.log.level", "ERROR")
    .config("spark.sql.shuffle.partitions", os.cpu_count())
    .config("spark.sql.adaptive.autoBroadcastJoinThreshold", "64m")
    .getOrCreate()
)
pid = spark._jvm.ProcessHandle.current().pid()
viewed = {}


def plain(cell):
    if isinstance(cell, decimal.Decimal) or isinstance(cell, str) and re.fullmatch(r"-?\d+(\.\d+)?", cell):
        return float(cell)
    return cell.isoformat() if isinstance(cell, datetime.date) else cell


for line in sys.stdin:
    request = json.loads(line)
    # A view is made once, so the pass that infers a CSV file's types is not timed.
    for name, path in request["tables"].items():
        if viewed.get(name) != path:
            is_csv = path.endswith(".csv")
            options = dict(header=True, inferSchema=True, multiLine=True, escape='"')
            (spark.read.csv(path, **options) if is_csv else spark.read.parquet(path)).createOrReplaceTempView(name)
            viewed[name] = path
    started = time.perf_counter()
    frame = [spark.sql(statement) for statement in request["sql"]][-1]
    answer = {}
    if request.get("large"):
        frame.write.format("noop").mode("overwrite").save()
    else:
        rows = frame.collect()
    seconds = time.perf_counter() - started
    if not request.get("large"):
        answer = {"answer": [len(rows), [[plain(cell) for cell in row] for row in rows]]}
    print(json.dumps({"seconds": seconds, "pid": pid, **answer}), flush=True)
