import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.MetadataUtils;
import io.partita.v1.Atom;
import io.partita.v1.Comparison;
import io.partita.v1.DataServiceGrpc;
import io.partita.v1.Datum;
import io.partita.v1.GetManyRequest;
import io.partita.v1.GetRequest;
import io.partita.v1.IncrementRequest;
import io.partita.v1.Key;
import io.partita.v1.PutManyRequest;
import io.partita.v1.PutRequest;
import io.partita.v1.QueryServiceGrpc;
import io.partita.v1.SqlRequest;
import io.partita.v1.Step;
import io.partita.v1.TransactRequest;
import io.partita.v1.TransactionServiceGrpc;
import io.partita.v1.Value;
import io.partita.v1.WatchRequest;
import io.partita.v1.WatchServiceGrpc;
import java.io.File;
import java.io.IOException;
import java.time.Duration;

/**
 * Uses a grid with nothing but generated code: {@code mvn -q compile exec:exec}.
 *
 * <p>It reads $PARTITA_ADDRESS (any one host), $PARTITA_TOKEN and $PARTITA_TLS_CA, which may all be unset.
 */
public final class Example {
  private static final String TABLE = "stock";
  private static final Duration TIMEOUT = Duration.ofMinutes(1);

  private Example() {}

  public static void main(String[] arguments) throws IOException {
    ManagedChannel channel = connect();
    try {
      run(channel);
    } finally {
      channel.shutdownNow();
    }
  }

  private static ManagedChannel connect() throws IOException {
    var settings = System.getenv();
    ChannelCredentials transport = settings.containsKey("PARTITA_TLS_CA")
        ? TlsChannelCredentials.newBuilder().trustManager(new File(settings.get("PARTITA_TLS_CA"))).build()
        : InsecureChannelCredentials.create();
    var headers = new Metadata();
    if (settings.containsKey("PARTITA_TOKEN")) {
      var authorization = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);
      headers.put(authorization, "Bearer " + settings.get("PARTITA_TOKEN"));
    }
    return Grpc.newChannelBuilder(settings.getOrDefault("PARTITA_ADDRESS", "127.0.0.1:7400"), transport)
        .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
        .maxInboundMessageSize(17 << 20)
        .build();
  }

  private static Key key(String id) {
    return Key.newBuilder().setId(Atom.newBuilder().setText(id)).build();
  }

  private static Value units(int count) {
    return Value.newBuilder().setJson("{\"units\":" + count + "}").build();
  }

  private static void run(Channel channel) {
    var data = DataServiceGrpc.newBlockingStub(channel).withDeadlineAfter(TIMEOUT);

    // One key.
    data.put(PutRequest.newBuilder().setTable(TABLE).setKey(key("apple")).setValue(units(3)).build());
    var apple = data.get(GetRequest.newBuilder().setTable(TABLE).setKey(key("apple")).build()).getEntry();
    System.out.println("get: " + apple.getValue().getJson());

    // Many keys. Each can fail by itself.
    var stored = data.putMany(PutManyRequest.newBuilder()
        .setTable(TABLE)
        .addItems(PutManyRequest.Item.newBuilder().setKey(key("pear")).setValue(units(5)))
        .addItems(PutManyRequest.Item.newBuilder().setKey(key("plum")).setValue(units(8)))
        .build());
    if (stored.getFailuresCount() > 0) {
      throw new IllegalStateException(stored.getFailuresList().toString());
    }
    var wanted = GetManyRequest.newBuilder().setTable(TABLE).addKeys(key("pear")).addKeys(key("fig")).build();
    for (var result : data.getMany(wanted).getResultsList()) {
      if (result.hasFailure()) {
        throw new IllegalStateException(result.getFailure().toString());
      }
      System.out.println("bulk: " + (result.hasEntry() ? result.getEntry().getValue().getJson() : "missing"));
    }

    // SQL.
    var pages = QueryServiceGrpc.newBlockingStub(channel).withDeadlineAfter(TIMEOUT).sql(SqlRequest.newBuilder()
        .setText("SELECT _key, units FROM stock WHERE units > ? ORDER BY units")
        .addParameters(Datum.newBuilder().setInteger(4))
        .build());
    while (pages.hasNext()) {
      for (var row : pages.next().getRowsList()) {
        System.out.println("sql: " + row.getCells(0).getText() + " " + row.getCells(1).getInteger());
      }
    }

    // A watch, which is registered once its first response has come.
    var watch = WatchServiceGrpc.newBlockingStub(channel).watch(WatchRequest.newBuilder().setTable(TABLE).build());
    var changes = watch.next();

    // A transaction: sell an apple and count the sale, unless the entry has changed since it was read.
    var transactions = TransactionServiceGrpc.newBlockingStub(channel).withDeadlineAfter(TIMEOUT);
    var sale = transactions.transact(TransactRequest.newBuilder()
        .addComparisons(Comparison.newBuilder().setTable(TABLE).setKey(key("apple")).setVersion(apple.getVersion()))
        .addThenSteps(Step.newBuilder()
            .setPut(PutRequest.newBuilder().setTable(TABLE).setKey(key("apple")).setValue(units(2))))
        .addThenSteps(Step.newBuilder()
            .setIncrement(IncrementRequest.newBuilder().setTable("sales").setKey(key("apple"))))
        .build());
    System.out.println("transaction: " + sale.getSucceeded());

    while (changes.getEventsCount() == 0) {
      changes = watch.next();
    }
    var event = changes.getEvents(0);
    System.out.println("watch: " + event.getKey().getId().getText() + " " + event.getValue().getJson());
  }
}
