// Turns an overview's columns into hosts and partitions that refer to each other.

import { counted, rate, size } from "./format.js";

// By the numbers of PartitionState in control.proto.
export const STATES = ["in place", "moving", "under-replicated", "unavailable", "lost"];

function readPartitions(picture, hosts, moves) {
  const known = (ids) => ids.map((id) => hosts.get(id)).filter(Boolean);
  let backupsEnd = 0;
  let asyncEnd = 0;
  return picture.partitions.map((id, index) => {
    const [backupsStart, asyncStart] = [backupsEnd, asyncEnd];
    backupsEnd += picture.backup_counts[index];
    asyncEnd += picture.async_counts[index];
    return {
      id,
      state: STATES[picture.states[index]],
      primary: hosts.get(picture.primaries[index]),
      backups: known(picture.backups.slice(backupsStart, backupsEnd)),
      asyncBackups: known(picture.async_backups.slice(asyncStart, asyncEnd)),
      learner: hosts.get(picture.learners[index]),
      progress: moves.get(id) ?? 0,
      bytes: picture.bytes[index],
      rate: picture.rates[index],
    };
  });
}

export function readOverview(overview) {
  const { status } = overview;
  const hosts = new Map(overview.host_ids.map((id, index) => [id, { id, ...status.hosts[index] }]));
  const spaces = status.spaces.map((space, index) => {
    const moves = status.moves.filter((move) => move.space === space.name);
    const progress = new Map(moves.map((move) => [move.partition, move.progress]));
    return { ...space, places: readPartitions(overview.pictures[index], hosts, progress) };
  });
  return { status, hosts: [...hosts.values()], spaces };
}

/** For each host's id, its copies of a space: primaries, then backups, then those that are arriving. */
export function copiesByHost(space) {
  const copies = new Map();
  const roles = {
    primary: (place) => [place.primary],
    backup: (place) => place.backups,
    "async backup": (place) => place.asyncBackups.filter((host) => host !== place.learner),
    arriving: (place) => [place.learner],
  };
  for (const [role, holders] of Object.entries(roles)) {
    for (const place of space.places) {
      for (const host of holders(place).filter(Boolean)) {
        if (!copies.has(host.id)) copies.set(host.id, []);
        copies.get(host.id).push({ role, place });
      }
    }
  }
  return copies;
}

function names(hosts) {
  const shown = hosts.slice(0, 6).map((host) => (host.state === "down" ? `${host.name} (down)` : host.name));
  return (
    shown.join(", ") +
    (hosts.length > shown.length ? ` and ${counted(hosts.length - shown.length, "other")}` : "")
  );
}

export function describeCopies(place) {
  return [
    place.primary ? `primary ${names([place.primary])}` : "not placed yet",
    place.backups.length ? `backup ${names(place.backups)}` : "no backup",
    place.asyncBackups.length && `async backup ${names(place.asyncBackups)}`,
    place.learner && `being copied to ${place.learner.name}`,
  ]
    .filter(Boolean)
    .join("; ");
}

export function describePartition(place, withFigures = true) {
  const figures = withFigures ? ` ${size(place.bytes)}, ${rate(place.rate)} ops/s.` : "";
  return `Partition ${place.id} is ${place.state}: ${describeCopies(place)}.${figures}`;
}
