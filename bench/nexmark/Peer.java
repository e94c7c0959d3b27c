// Runs jobs one after another on a Flink mini-cluster, and prints a line for each: its name, and its seconds or rows.
//   java Peer time|count SCRATCH SIDE_CSV JOB...
// SCRATCH holds tables.sql, and for each job JOB.sql and JOB.properties.
import java.io.Reader;
import java.lang.reflect.Field;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.*;
import org.apache.flink.api.common.JobStatus;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.AbstractFileSource;
import org.apache.flink.connector.file.src.FileSourceSplit;
import org.apache.flink.connector.file.src.assigners.FileSplitAssigner;
import org.apache.flink.runtime.execution.ExecutionState;
import org.apache.flink.runtime.executiongraph.ArchivedExecutionGraph;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.transformations.SourceTransformation;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.TableDescriptor;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.functions.TableFunction;

public class Peer {
  private static final int CORES = Runtime.getRuntime().availableProcessors();
  private static volatile long lastCount;

  public static void main(String[] args) throws Exception {
    boolean counts = args[0].equals("count");
    Path scratch = Path.of(args[1]);
    var layout = new MiniClusterConfiguration.Builder().setConfiguration(settings(scratch)).withRandomPorts();
    try (var cluster = new MiniCluster(layout.setNumSlotsPerTaskManager(CORES).build())) {
      cluster.start();
      for (String name : Arrays.copyOfRange(args, 3, args.length)) {
        JobGraph job = plan(scratch, args[2], name, counts);
        System.gc();
        lastCount = 0;
        cluster.submitJob(job).get();
        cluster.requestJobResult(job.getJobID()).get().toJobExecutionResult(Peer.class.getClassLoader());
        double seconds = secondsOf(cluster.getArchivedExecutionGraph(job.getJobID()).get());
        System.out.println(name + " " + (counts ? lastCount : seconds));
      }
    }
  }

  private static Configuration settings(Path scratch) {
    var settings = new Configuration();
    settings.setString("parallelism.default", String.valueOf(CORES));
    settings.setString("execution.runtime-mode", "STREAMING");
    settings.setString("execution.checkpointing.mode", "EXACTLY_ONCE");
    settings.setString("execution.checkpointing.dir", scratch.resolve("checkpoints").toUri().toString());
    settings.setString("execution.checkpointing.interval", "5 s");
    // A checkpoint of the heap is a full one. Without a pause, large ones would follow each other at once.
    settings.setString("execution.checkpointing.min-pause", "5 s");
    settings.setString("state.backend.type", "hashmap");
    settings.setString("restart-strategy.type", "none");
    settings.setString("pipeline.object-reuse", "true");
    settings.setString("table.exec.mini-batch.enabled", "true");
    settings.setString("table.exec.mini-batch.allow-latency", "2 s");
    settings.setString("table.exec.mini-batch.size", "50000");
    settings.setString("table.optimizer.agg-phase-strategy", "TWO_PHASE");
    settings.setString("table.local-time-zone", "UTC");
    settings.setString("taskmanager.memory.managed.size", "512m");
    settings.setString("io.tmp.dirs", scratch.toString());
    settings.setString("rest.bind-address", "127.0.0.1");
    settings.setString("jobmanager.bind-host", "127.0.0.1");
    settings.setString("taskmanager.bind-host", "127.0.0.1");
    // A long collection of a large heap must not be taken for a lost task manager.
    settings.setString("heartbeat.timeout", "10 min");
    // After this time a job fails, and does not wait, if the one before it has yet to give back its slots.
    settings.setString("resourcemanager.standalone.start-up-time", "1 d");
    return settings;
  }

  private static JobGraph plan(Path scratch, String sideCsv, String name, boolean counts) throws Exception {
    var own = new Properties();
    try (Reader reader = Files.newBufferedReader(scratch.resolve(name + ".properties"))) {
      own.load(reader);
    }
    String partitionBy = (String) own.remove("partitionBy");
    Configuration settings = settings(scratch);
    for (String key : own.stringPropertyNames()) settings.setString(key, own.getProperty(key));
    var env = new StreamExecutionEnvironment(settings);
    var tables = StreamTableEnvironment.create(env);
    tables.createTemporarySystemFunction("count_char", CountChar.class);
    tables.createTemporarySystemFunction("side", new Side(sideCsv));
    for (String statement : Files.readString(scratch.resolve("tables.sql")).split(";")) tables.executeSql(statement);
    Table result = tables.sqlQuery(Files.readString(scratch.resolve(name + ".sql")));
    if (counts) {
      Table count = tables.sqlQuery("SELECT count(*) FROM " + result);
      tables.toChangelogStream(count).map(row -> lastCount = row.<Long>getFieldAs(0)).setParallelism(1);
    } else {
      var sink = partitionBy == null
          ? TableDescriptor.forConnector("blackhole")
          : TableDescriptor.forConnector("filesystem").format("csv").partitionedBy(partitionBy.split(","))
              .option("path", scratch.resolve(name + "-output").toUri().toString());
      tables.createStatementSet().add(result.insertInto(sink.build())).attachAsDataStream();
    }
    readInOrder(env.getTransformations());
    return env.getStreamGraph().getJobGraph();
  }

  /** Flink hands out files in no order, so its windows would drop most rows as late. Its SQL has no option for this. */
  private static void readInOrder(List<Transformation<?>> ends) throws Exception {
    Field assigner = AbstractFileSource.class.getDeclaredField("assignerFactory");
    assigner.setAccessible(true);
    for (Transformation<?> end : ends) {
      for (Transformation<?> step : end.getTransitivePredecessors()) {
        if (step instanceof SourceTransformation<?, ?, ?> source) {
          assigner.set(source.getSource(), (FileSplitAssigner.Provider) ByName::new);
        }
      }
    }
  }

  /** From when its first task runs, which is after the task's code has been compiled, until it has finished. */
  private static double secondsOf(ArchivedExecutionGraph job) {
    long started = Long.MAX_VALUE;
    for (var task : job.getAllExecutionVertices()) {
      started = Math.min(started, task.getStateTimestamp(ExecutionState.RUNNING));
    }
    return (job.getStatusTimestamp(JobStatus.FINISHED) - Math.max(started, job.getStatusTimestamp(JobStatus.RUNNING))) / 1000.0;
  }

  public static class ByName implements FileSplitAssigner {
    private final Queue<FileSourceSplit> splits = new PriorityQueue<>(Comparator.comparing(split -> split.path().getName()));

    ByName(Collection<FileSourceSplit> first) {
      splits.addAll(first);
    }

    @Override
    public Optional<FileSourceSplit> getNext(String host) {
      return Optional.ofNullable(splits.poll());
    }

    @Override
    public void addSplits(Collection<FileSourceSplit> more) {
      splits.addAll(more);
    }

    @Override
    public Collection<FileSourceSplit> remainingSplits() {
      return new ArrayList<>(splits);
    }
  }

  public static class CountChar extends ScalarFunction {
    public long eval(String text, String letter) {
      long count = 0;
      for (int at = text.indexOf(letter); at >= 0; at = text.indexOf(letter, at + 1)) count++;
      return count;
    }
  }

  /** Looks a key up in the side table, which it holds in memory. */
  public static class Side extends TableFunction<String> {
    private final String csv;
    private final Map<Long, String> labels = new HashMap<>();

    public Side(String csv) {
      this.csv = csv;
    }

    @Override
    public void open(FunctionContext context) throws Exception {
      for (String line : Files.readAllLines(Path.of(csv))) {
        String[] cells = line.split(",");
        labels.put(Long.valueOf(cells[0]), cells[1]);
      }
    }

    public void eval(Long key) {
      String label = labels.get(key);
      if (label != null) collect(label);
    }
  }
}
