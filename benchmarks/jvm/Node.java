import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;

/** A peer's data node. It answers each word on its standard input with a number, and ends with that input. */
abstract class Node {
  static final String LOOPBACK = "127.0.0.1";
  static final String TABLE = "bench";

  /** How many nodes it sees, or 0 while partitions move or backups lag. */
  abstract long settledNodes();

  /** The primary and backup copies that it holds. */
  abstract long copies();

  abstract long offHeapBytes();

  final void answerQuestions() throws IOException {
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String word = input.readLine(); word != null; word = input.readLine()) {
      System.out.println("answer " + answer(word));
    }
    Runtime.getRuntime().halt(0);
  }

  private long answer(String word) {
    return switch (word) {
      case "nodes" -> settledNodes();
      case "copies" -> copies();
      case "live-bytes" -> liveHeapBytes() + offHeapBytes();
      default -> throw new IllegalArgumentException(word);
    };
  }

  private static long liveHeapBytes() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }
}
