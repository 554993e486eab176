// Answers the commands of tests/clients/speakers.py, through JavaScript's own types and the generated stubs.

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { configureTextEncoding, getTextEncoding } from "@bufbuild/protobuf/wire";
import { ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";
import { DataService } from "../../../client/examples/typescript/gen/partita/v1/data_pb.js";
import { type Datum, QueryService } from "../../../client/examples/typescript/gen/partita/v1/query_pb.js";
import {
  type Atom,
  Reason,
  type Value,
} from "../../../client/examples/typescript/gen/partita/v1/types_pb.js";

// By default, a string that begins with a byte order mark would lose it.
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
configureTextEncoding({ ...getTextEncoding(), decodeUtf8: (bytes) => decoder.decode(bytes) });

const transport = createGrpcTransport({
  baseUrl: `https://${process.env.PARTITA_ADDRESS}`,
  nodeOptions: { ca: readFileSync(process.env.PARTITA_TLS_CA ?? "") },
  defaultTimeoutMs: 60_000,
});
const data = createClient(DataService, transport);

const after = (field: string) => field.slice(field.indexOf(":") + 1);

function atom(field: string): { kind: Atom["kind"] } | undefined {
  if (field.startsWith("integer:")) return { kind: { case: "integer", value: BigInt(after(field)) } };
  if (field.startsWith("text:")) return { kind: { case: "text", value: after(field) } };
  if (field.startsWith("data:")) return { kind: { case: "data", value: Buffer.from(after(field), "hex") } };
  return undefined;
}

function value(field: string): { kind: Value["kind"] } | undefined {
  if (field.startsWith("json:")) return { kind: { case: "json", value: after(field) } };
  if (field.startsWith("data:")) return { kind: { case: "data", value: Buffer.from(after(field), "hex") } };
  return undefined;
}

function show(message?: Atom | Value | Datum): string {
  if (!message?.kind.case) return "unset";
  const held = message.kind.value;
  return `${message.kind.case}:${held instanceof Uint8Array ? Buffer.from(held).toString("hex") : held}`;
}

async function answer([token, command, ...fields]: string[]): Promise<(string | bigint)[]> {
  const options = { headers: { authorization: `Bearer ${token}` } };
  if (command === "sql") {
    const cells: string[] = [];
    for await (const { rows } of createClient(QueryService, transport).sql({ text: fields[0] }, options)) {
      cells.push(...rows.flatMap((row) => row.cells.map(show)));
    }
    return cells;
  }
  const at = { table: fields[0], key: { id: atom(fields[1]), affinity: atom(fields[2]) } };
  if (command === "put") {
    return [(await data.put({ ...at, value: value(fields[3]), ttlMs: BigInt(fields[4]) }, options)).version];
  }
  if (command === "increment") {
    return [(await data.increment({ ...at, by: BigInt(fields[3]) }, options)).value];
  }
  const { entry } = await data.get(at, options);
  if (!entry) return [];
  return [show(entry.key?.id), show(entry.key?.affinity), show(entry.value), entry.version, entry.ttlMs];
}

for await (const line of createInterface({ input: process.stdin })) {
  try {
    console.log(["ok", ...(await answer(line.split("\t")))].join("\t"));
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    const reason = Reason[error.metadata.get("partita-reason") as keyof typeof Reason] ?? Reason.UNSPECIFIED;
    console.log(["failed", error.code, reason, error.rawMessage].join("\t"));
  }
}
