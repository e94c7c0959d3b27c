// An alert when a sensor's average over a window passes a limit, until Ctrl-C. Without KAFKA_BROKERS it makes up
// readings, of which those of sensor 3 run hot.
import { avg, round, session, t, window } from "millrace";

const LIMIT = 80;
const brokers = process.env.KAFKA_BROKERS;
const s = session({ appName: "Sensor alerts" });

const schema = { sensor: t.int, celsius: t.double, time: t.timestamp };
const readings = brokers
  ? s.readStream.kafka({ brokers, topic: "readings", schema })
  : s.readStream
      .rate({ rowsPerSecond: 100 })
      .selectExpr(
        "int(value % 5) AS sensor",
        "60 + 10 * rand() + if(value % 5 = 3, 20, 0) AS celsius",
        "timestamp AS time",
      )
      .withSchema(schema);

const query = await readings
  .withWatermark("time", "1 second")
  .groupBy("sensor", window("time", "2 seconds"))
  .agg({ average: round(avg("celsius"), 1) })
  .filter((group) => group.average.gt(LIMIT))
  .writeStream.foreachBatch(async (alerts) => {
    for (const { sensor, average, window } of await alerts.collect()) {
      console.log(`Sensor ${sensor} averaged ${average} °C up to ${window?.end?.toISOString()}.`);
    }
  });

process.once("SIGINT", () => query.stop());
await query.awaitTermination();
await s.close();
