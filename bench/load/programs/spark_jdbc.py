"""The schema is given, which spares Spark a pass over the file. Line breaks in quotes make it read in one task."""
import sys
from urllib.parse import urlsplit

from pyspark.sql import SparkSession

driver, csv, url = sys.argv[1:]
address = urlsplit(url)
spark = (
    SparkSession.builder.master("local[*]")
    .config("spark.driver.extraClassPath", driver)
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .getOrCreate()
)
schema = """id long, customer_id long, lname string, fname string, country string, quantity long, price double,
    score double, day date, placed_at timestamp, note string"""
spark.read.csv(csv, schema, header=True, multiLine=True, escape='"').write.jdbc(
    f"jdbc:postgresql://{address.hostname}:{address.port}{address.path}?reWriteBatchedInserts=true",
    "orders",
    properties={"user": address.username, "driver": "org.postgresql.Driver", "batchsize": "10000"},
)
