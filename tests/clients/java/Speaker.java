import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.Grpc;
import io.grpc.Metadata;
import io.grpc.StatusRuntimeException;
import io.grpc.TlsChannelCredentials;
import io.grpc.stub.MetadataUtils;
import io.partita.v1.Atom;
import io.partita.v1.DataServiceGrpc;
import io.partita.v1.Entry;
import io.partita.v1.GetRequest;
import io.partita.v1.IncrementRequest;
import io.partita.v1.Key;
import io.partita.v1.PutRequest;
import io.partita.v1.QueryServiceGrpc;
import io.partita.v1.Reason;
import io.partita.v1.SqlRequest;
import io.partita.v1.Value;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;

/** Answers the commands of tests/clients/speakers.py, through Java's own types and the generated stubs. */
final class Speaker {
  private static final Duration TIMEOUT = Duration.ofMinutes(1);

  private Speaker() {}

  public static void main(String[] arguments) throws IOException {
    var tls = TlsChannelCredentials.newBuilder().trustManager(new File(System.getenv("PARTITA_TLS_CA"))).build();
    var channel = Grpc.newChannelBuilder(System.getenv("PARTITA_ADDRESS"), tls).maxInboundMessageSize(17 << 20).build();
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    var output = new PrintStream(System.out, true, UTF_8);
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      var fields = List.of(line.split("\t", -1));
      var headers = new Metadata();
      headers.put(header("authorization"), "Bearer " + fields.get(0));
      var authorized = ClientInterceptors.intercept(channel, MetadataUtils.newAttachHeadersInterceptor(headers));
      var reply = new StringBuilder("ok");
      try {
        answer(authorized, fields.subList(1, fields.size())).forEach(field -> reply.append('\t').append(field));
        output.println(reply);
      } catch (StatusRuntimeException error) {
        String name = error.getTrailers().get(header("partita-reason"));
        int reason = name == null ? 0 : Reason.valueOf("REASON_" + name).getNumber();
        var status = error.getStatus();
        output.printf("failed\t%d\t%d\t%s%n", status.getCode().value(), reason, status.getDescription());
      }
    }
    channel.shutdownNow();
  }

  private static List<?> answer(Channel channel, List<String> fields) {
    if ("sql".equals(fields.get(0))) {
      var cells = new ArrayList<String>();
      QueryServiceGrpc.newBlockingStub(channel)
          .withDeadlineAfter(TIMEOUT)
          .sql(SqlRequest.newBuilder().setText(fields.get(1)).build())
          .forEachRemaining(page ->
              page.getRowsList().forEach(row -> row.getCellsList().forEach(cell -> cells.add(show(cell)))));
      return cells;
    }
    var data = DataServiceGrpc.newBlockingStub(channel).withDeadlineAfter(TIMEOUT);
    String table = fields.get(1);
    var key = Key.newBuilder().setId(atom(fields.get(2)));
    if (!"unset".equals(fields.get(3))) {
      key.setAffinity(atom(fields.get(3)));
    }
    if ("put".equals(fields.get(0))) {
      var request = PutRequest.newBuilder().setTable(table).setKey(key).setValue(value(fields.get(4)));
      return List.of(data.put(request.setTtlMs(Long.parseLong(fields.get(5))).build()).getVersion());
    }
    if ("increment".equals(fields.get(0))) {
      var request = IncrementRequest.newBuilder().setTable(table).setKey(key).setBy(Long.parseLong(fields.get(4)));
      return List.of(data.increment(request.build()).getValue());
    }
    var found = data.get(GetRequest.newBuilder().setTable(table).setKey(key).build());
    return found.hasEntry() ? fieldsOf(found.getEntry()) : List.of();
  }

  private static List<?> fieldsOf(Entry entry) {
    Key key = entry.getKey();
    return List.of(
        show(key.getId()), show(key.getAffinity()), show(entry.getValue()), entry.getVersion(), entry.getTtlMs());
  }

  private static Metadata.Key<String> header(String name) {
    return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
  }

  private static Atom.Builder atom(String field) {
    String[] parts = field.split(":", 2);
    return switch (parts[0]) {
      case "integer" -> Atom.newBuilder().setInteger(Long.parseLong(parts[1]));
      case "text" -> Atom.newBuilder().setText(parts[1]);
      case "data" -> Atom.newBuilder().setData(ByteString.fromHex(parts[1]));
      default -> Atom.newBuilder();
    };
  }

  private static Value.Builder value(String field) {
    String[] parts = field.split(":", 2);
    return switch (parts[0]) {
      case "json" -> Value.newBuilder().setJson(parts[1]);
      case "data" -> Value.newBuilder().setData(ByteString.fromHex(parts[1]));
      default -> Value.newBuilder();
    };
  }

  /** An atom, a value or a cell: each is one oneof. */
  private static String show(Message message) {
    var field = message.getOneofFieldDescriptor(message.getDescriptorForType().getOneofs().get(0));
    if (field == null) {
      return "unset";
    }
    Object held = message.getField(field);
    return field.getName() + ":" + (held instanceof ByteString b ? HexFormat.of().formatHex(b.toByteArray()) : held);
  }
}
