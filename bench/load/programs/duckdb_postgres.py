import pathlib
import sys

import duckdb
import duckdb_extension_postgres_scanner as package

csv, url = sys.argv[1:]
extension = next(pathlib.Path(package.__path__[0]).rglob("*.duckdb_extension"))
database = duckdb.connect(config={"autoinstall_known_extensions": False})
database.execute(f"LOAD '{extension}'; ATTACH '{url}' AS pg (TYPE postgres)")
database.execute("CREATE TABLE pg.orders AS FROM read_csv(?)", [csv])
