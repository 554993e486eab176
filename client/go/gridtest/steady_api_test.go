package gridtest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"partita"
	"partita/partitav1"
)

var one = partita.IntKey(1)

func TestOperationsOnOneKey(t *testing.T) {
	ctx, table := t.Context(), partita.TableOf[int64](connect(t), t.Name())
	expect(t, isFound(table.Get(ctx, one)), false)
	expect(t, must(table.PutIfAbsent(ctx, one, 5)), true)
	expect(t, must(table.PutIfAbsent(ctx, one, 6)), false)
	version := must(table.Put(ctx, one, math.MaxInt64-1))
	expect(t, hit(table.Entry(ctx, one)), partita.Entry[int64]{Key: one, Value: math.MaxInt64 - 1, Version: version})
	expect(t, must(table.Increment(ctx, one, 1)), math.MaxInt64)
	expectError(t, failureOf(table.Increment(ctx, one, 1)), partita.ErrInvalidRequest, partita.ErrRefused)
	expect(t, must(table.Replace(ctx, one, 7, version)), false)
	expect(t, must(table.Replace(ctx, one, 8, hit(table.Entry(ctx, one)).Version, partita.WithTTL(time.Hour))), true)
	entry := hit(table.Entry(ctx, one))
	expect(t, entry.Value == 8 && entry.TTL > 50*time.Minute && entry.TTL <= time.Hour+time.Second, true)
	expect(t, must(table.Delete(ctx, one)), true)
	expect(t, must(table.Delete(ctx, one)), false)
	must(table.Put(ctx, one, 9, partita.WithTTL(time.Nanosecond)))
	waitFor(t, "the entry to expire", func() bool { return !isFound(table.Entry(ctx, one)) })
}

func TestKeysAndValuesAreThoseOfAPlainStub(t *testing.T) {
	ctx, client := t.Context(), connect(t)
	entries := map[partita.Key]any{
		one:                                      json.Number("9007199254740993"),
		partita.StringKey("1"):                   map[string]any{"city": "東京"},
		partita.BytesKey([]byte("1")):            []byte{},
		partita.StringKey(""):                    nil,
		partita.StringKey("1").WithAffinity(one): []byte{0xff},
		partita.IntKey(math.MinInt64):            true,
		partita.StringKey("@7-0123456789abcdef01234567"): "generated",
	}
	for _, space := range []string{"default", "java"} {
		name := t.Name() + space
		// The client's map does not have this table yet.
		must(client.Admin().CreateTable(ctx, &partitav1.CreateTableRequest{Name: name, Space: space}))
		check(t, client.Table(name).PutMany(ctx, entries))
		expect(t, scanAll(t, client.Table(name), nil), entries)
		for key := range entries {
			stored := must(client.Data().Get(ctx, &partitav1.GetRequest{Table: name, Key: key.Proto()})).Entry
			expect(t, stored.GetVersion(), hit(client.Table(name).Entry(ctx, key)).Version)
			place := must(client.Admin().Locate(ctx, &partitav1.LocateRequest{Table: name, Key: key.Proto()}))
			expect(t, must(client.Locate(ctx, name, key)), partita.Location{
				Partition: int(place.Partition), Primary: place.Primary, Backups: place.Backups,
			})
		}
	}
}

func TestBulkCallsOfManyKeys(t *testing.T) {
	ctx, table := t.Context(), partita.TableOf[int64](connect(t, partita.WithTimeout(time.Minute)), t.Name())
	entries := squares(8300)
	check(t, table.PutMany(ctx, entries))
	expect(t, must(table.GetMany(ctx, append(keysOf(entries), partita.IntKey(-1)))), entries)
	expect(t, must(table.DeleteMany(ctx, []partita.Key{one, one, partita.IntKey(-1)})), 1)
	expect(t, must(table.Count(ctx)), 8299)
	expect(t, must(table.Clear(ctx)), 8299)
	expect(t, len(scanAll(t, table, nil)), 0)
	check(t, table.PutMany(ctx, nil))
}

func TestBulkCallsOfMoreBytesThanAMessageHolds(t *testing.T) {
	ctx, table := t.Context(), partita.TableOf[[]byte](connect(t, partita.WithTimeout(time.Minute)), "unreplicated")
	entries := map[partita.Key][]byte{}
	for index, size := range []int{8 << 20, 5 << 20, 4 << 20} {
		entries[partita.IntKey(int64(index)).WithAffinity(one)] = bytes.Repeat([]byte{byte(index)}, size)
	}
	check(t, table.PutMany(ctx, entries))
	expect(t, maps.EqualFunc(must(table.GetMany(ctx, keysOf(entries))), entries, bytes.Equal), true)
	expect(t, maps.EqualFunc(scanAll(t, table, nil), entries, bytes.Equal), true)
	expect(t, must(table.DeleteMany(ctx, keysOf(entries))), 3)
}

func TestWholeTablesAreFoundThoughTheClientsMapLacksThem(t *testing.T) {
	ctx, counter, scanner, clearer, writer := t.Context(), connect(t), connect(t), connect(t), connect(t)
	must(writer.Admin().CreateTable(ctx, &partitav1.CreateTableRequest{Name: t.Name(), Space: "java"}))
	check(t, partita.TableOf[int64](writer, t.Name()).PutMany(ctx, squares(100)))
	expect(t, must(counter.Table(t.Name()).Count(ctx)), 100)
	expect(t, scanAll(t, partita.TableOf[int64](scanner, t.Name()), nil), squares(100))
	expect(t, must(clearer.Table(t.Name()).Clear(ctx)), 100)
}

func TestAScanFailsIfItsTableIsDropped(t *testing.T) {
	ctx, client := t.Context(), connect(t)
	table := partita.TableOf[int64](client, t.Name())
	must(client.Admin().CreateTable(ctx, &partitav1.CreateTableRequest{Name: t.Name(), Space: "java"}))
	check(t, table.PutMany(ctx, squares(100)))
	drop := sync.OnceFunc(func() { must(client.Admin().DropTable(ctx, &partitav1.DropTableRequest{Name: t.Name()})) })
	var last error
	for _, last = range table.Scan(ctx) {
		drop()
	}
	expectError(t, last, partita.ErrConflict)
}

func TestAHandleLeadsToItsPartitionOfAPerHostSpace(t *testing.T) {
	ctx, client := t.Context(), connect(t)
	handle := must(client.Data().OpenSession(ctx, &partitav1.OpenSessionRequest{Space: "web"})).Session
	carts := partita.TableOf[int64](client, "carts")
	check(t, carts.InSession(handle).PutMany(ctx, squares(10)))
	expect(t, scanAll(t, carts.InSession(handle), nil), squares(10))
	expect(t, scanAll(t, carts, nil), squares(10))
	expect(t, must(carts.Count(ctx)), 10)
	expectError(t, readFailure(carts.Get(ctx, one)), partita.ErrInvalidRequest)
	for _, bad := range []string{"", "nonsense", handle[:len(handle)-1], "1.2.9999.3.ab"} {
		expectError(t, readFailure(carts.InSession(bad).Get(ctx, one)), partita.ErrBadHandle)
	}
	expect(t, must(carts.InSession(handle).Clear(ctx)), 10)
}

func TestTheClientRefusesWhatAHostWouldAndNoMore(t *testing.T) {
	ctx, client := t.Context(), connect(t)
	reason := func(err error) partitav1.Reason {
		failure, _ := errors.AsType[*partita.Error](err)
		return cmp.Or(failure, &partita.Error{}).Reason
	}
	compare := func(name string, key partita.Key, text string, ttl time.Duration) {
		t.Helper()
		value := &partitav1.Value{Kind: &partitav1.Value_Json{Json: text}}
		_, hosts := client.Data().Put(ctx, &partitav1.PutRequest{Table: name, Key: key.Proto(), Value: value, TtlMs: ttl.Milliseconds()})
		_, ours := client.Table(name).Put(ctx, key, json.RawMessage(text), partita.WithTTL(ttl))
		if reason(ours) != reason(hosts) {
			t.Errorf("the client says %v, and a host %v", ours, hosts)
		}
	}
	for extra := range 2 {
		compare(t.Name(), partita.StringKey(strings.Repeat("k", 4096+extra)), "1", 0)
		compare(t.Name(), partita.BytesKey(make([]byte, 4088+extra)).WithAffinity(one), "1", 0)
		compare(t.Name(), one, strings.Repeat("[", 128+extra)+strings.Repeat("]", 128+extra), 0)
		compare(strings.Repeat("é", 128+extra), one, "1", 0)
		compare(t.Name(), one, "1", time.Duration(36500+extra)*24*time.Hour)
	}
	compare("", one, "1", 0)
	compare("line\nbreak", one, "1", 0)
	compare("next\u0085line", one, "1", 0)
	compare(t.Name(), partita.Key{}, "1", 0)
	compare(t.Name(), one.WithAffinity(partita.StringKey("@7-0123456789abcdef01234567")), "1", 0)
	compare(t.Name(), one, "{", 0)
	compare(t.Name(), one, "1", -time.Second)
}

func TestABulkCallTellsWhichKeysFailed(t *testing.T) {
	ctx, client := t.Context(), connect(t)
	must(client.Admin().CreateTable(ctx, &partitav1.CreateTableRequest{Name: t.Name(), IdField: "id"}))
	table, documents := client.Table(t.Name()), map[partita.Key]any{partita.Key{}: 0}
	for id := range int64(40) {
		documents[partita.IntKey(id)] = map[string]int64{"id": id}
	}
	expectError(t, table.PutMany(ctx, documents), partita.ErrInvalidRequest)
	expect(t, must(table.Count(ctx)), 0)

	delete(documents, partita.Key{})
	documents[one] = "only a host knows that this is no document"
	failed, _ := errors.AsType[*partita.BulkError](table.PutMany(ctx, documents))
	expect(t, []int{len(failed.Applied), len(failed.Refused), len(failed.Unknown)}, []int{39, 1, 0})
	expectError(t, failed.Refused[one], partita.ErrInvalidRequest)
	expectError(t, readFailure(partita.TableOf[string](client, t.Name()).Get(ctx, partita.IntKey(2))), partita.ErrWrongType)
}

func TestTheStubsGiveTypedErrorsAndStreams(t *testing.T) {
	client := connect(t)
	_, err := client.Admin().CreateSpace(t.Context(), &partitav1.CreateSpaceRequest{Name: "java", Partitions: proto.Uint32(2)})
	expectError(t, err, partita.ErrConflict)
	expect(t, status.Code(err), codes.Aborted)
	expectError(t, failureOf(must(client.Query().Sql(t.Context(), &partitav1.SqlRequest{})).Recv()), partita.ErrInvalidRequest)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must(client.Table(t.Name()).Put(ctx, one, "seen"))
	watch := must(client.Watch().Watch(ctx, &partitav1.WatchRequest{Table: t.Name(), Initial: true}))
	var events []*partitav1.Event
	for len(events) == 0 {
		events = must(watch.Recv()).Events
	}
	expect(t, partita.KeyFromProto(events[0].Key), one)
}
