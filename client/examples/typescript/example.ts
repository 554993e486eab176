// Uses a grid with nothing but generated code: npm start
//
// It reads $PARTITA_ADDRESS (any one host), $PARTITA_TOKEN and $PARTITA_TLS_CA, which may all be unset.

import { readFileSync } from "node:fs";
import { create } from "@bufbuild/protobuf";
import { configureTextEncoding, getTextEncoding } from "@bufbuild/protobuf/wire";
import { createClient, type Interceptor } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";
import { DataService } from "./gen/partita/v1/data_pb.js";
import { QueryService } from "./gen/partita/v1/query_pb.js";
import { TransactionService } from "./gen/partita/v1/transaction_pb.js";
import { KeySchema, ValueSchema } from "./gen/partita/v1/types_pb.js";
import { WatchService } from "./gen/partita/v1/watch_pb.js";

// By default, a string that begins with a byte order mark would lose it.
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
configureTextEncoding({ ...getTextEncoding(), decodeUtf8: (bytes) => decoder.decode(bytes) });

const { PARTITA_ADDRESS = "127.0.0.1:7400", PARTITA_TOKEN, PARTITA_TLS_CA } = process.env;
const authorize: Interceptor = (next) => (request) => {
  request.header.set("authorization", `Bearer ${PARTITA_TOKEN}`);
  return next(request);
};
const transport = createGrpcTransport({
  baseUrl: `${PARTITA_TLS_CA ? "https" : "http"}://${PARTITA_ADDRESS}`,
  nodeOptions: PARTITA_TLS_CA ? { ca: readFileSync(PARTITA_TLS_CA) } : {},
  interceptors: PARTITA_TOKEN ? [authorize] : [],
  defaultTimeoutMs: 60_000,
});
const data = createClient(DataService, transport);

const table = "stock";
const key = (id: string) => create(KeySchema, { id: { kind: { case: "text", value: id } } });
const units = (units: number) =>
  create(ValueSchema, { kind: { case: "json", value: JSON.stringify({ units }) } });

// One key.
await data.put({ table, key: key("apple"), value: units(3) });
const { entry: apple } = await data.get({ table, key: key("apple") });
console.log("get:", apple?.value?.kind.value);

// Many keys. Each can fail by itself.
const { failures } = await data.putMany({
  table,
  items: [
    { key: key("pear"), value: units(5) },
    { key: key("plum"), value: units(8) },
  ],
});
if (failures.length > 0) throw new Error(failures[0].failure?.message);
const { results } = await data.getMany({ table, keys: [key("pear"), key("fig")] });
for (const { entry, failure } of results) {
  if (failure) throw new Error(failure.message);
  console.log("bulk:", entry?.value?.kind.value ?? "missing");
}

// SQL. Every 64-bit integer is a bigint.
const pages = createClient(QueryService, transport).sql({
  text: "SELECT _key, units FROM stock WHERE units > ? ORDER BY units",
  parameters: [{ kind: { case: "integer", value: 4n } }],
});
for await (const { rows } of pages) {
  for (const { cells } of rows) console.log("sql:", cells.map((cell) => cell.kind.value).join(" "));
}

// A watch, which is registered once its first response has come.
const stop = new AbortController();
const watch = createClient(WatchService, transport).watch({ table }, { signal: stop.signal, timeoutMs: 0 });
await watch[Symbol.asyncIterator]().next();

// A transaction: sell an apple and count the sale, unless the entry has changed since it was read.
const { succeeded } = await createClient(TransactionService, transport).transact({
  comparisons: [{ table, key: key("apple"), kind: { case: "version", value: apple?.version ?? 0n } }],
  thenSteps: [
    { kind: { case: "put", value: { table, key: key("apple"), value: units(2) } } },
    { kind: { case: "increment", value: { table: "sales", key: key("apple") } } },
  ],
});
console.log("transaction:", succeeded);

for await (const { events } of watch) {
  if (events.length === 0) continue;
  console.log("watch:", events[0].key?.id?.kind.value, events[0].value?.kind.value);
  break;
}
stop.abort(); // Leaving the loop does not end the call.
