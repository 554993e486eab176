// The plain tables: hot spots, spaces and tables.

import { byId, element, fillTable } from "./dom.js";
import { duration, naturally, rate, size, whole } from "./format.js";

const PARTITION = ["Partition", (row) => `${row.space}/${row.partition}`];
const PRIMARY = ["Primary", (row) => row.primary ?? "–"];
const LOAD = [">Ops/s", (row) => rate(row.operations_per_second)];
const count = (title, field) => [`>${title}`, (row) => whole(row[field])];

const KEYS = [["Key", (row) => element("code", {}, row.key)], ["Table", (row) => row.table], PRIMARY, LOAD];

const SPACES = [
  ["Space", (space) => space.name],
  ["Placement", (space) => space.placement.replace("_", " ")],
  ["Persistence", (space) => space.persistence],
  count("Partitions", "partitions"),
  [
    ">Backups",
    (space) => whole(space.backups) + (space.async_backups ? ` + ${space.async_backups} async` : ""),
  ],
  [">Size", (space) => size(space.places.reduce((bytes, place) => bytes + place.bytes, 0))],
  count("Moving", "moving"),
  count("Under-replicated", "under_replicated"),
  count("Unavailable", "unavailable"),
  [">Lost", (space) => whole(space.lost.length)],
];

const TABLES = [
  ["Table", (table) => table.name],
  ["Space", (table) => table.space],
  ["Routing field", (table) => table.routing_field ?? "–"],
  ["Indexes", (table) => (table.indexes.join(", ") || "–") + (table.indexing ? " (building)" : "")],
  ["Eviction", (table) => table.eviction ?? "–"],
  [">TTL", (table) => (table.ttl ? duration(table.ttl) : "–")],
  count("Entries", "entries"),
];

export function showLists({ status, spaces }) {
  const tables = status.tables.toSorted((one, other) => naturally(one.name, other.name));
  const sized = [PARTITION, PRIMARY, [">Size", (row) => size(row.bytes)]];
  fillTable(
    byId("hottest-keys"),
    KEYS,
    status.hottest_keys,
    "None stands out in the tables that you may read.",
  );
  fillTable(
    byId("hottest-partitions"),
    [PARTITION, PRIMARY, LOAD],
    status.hottest_partitions,
    "There is no load.",
  );
  fillTable(
    byId("largest-partitions"),
    sized,
    status.largest_partitions,
    "No host has reported any entries.",
  );
  fillTable(byId("spaces"), SPACES, spaces);
  fillTable(byId("tables"), TABLES, tables, "There are none that you may read.");
}
