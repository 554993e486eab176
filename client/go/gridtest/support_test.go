// Package gridtest tests the client on real grids. pytest, in tests/go, starts those, and runs each test with a socket
// on which it can ask for faults. The files steady_* and secure_* each share one. Under plain `go test`, all are skipped.
package gridtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"reflect"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"partita"
)

var controls = sync.OnceValue(func() *json.Decoder { return json.NewDecoder(os.Stdin) })

// ask runs a method of Controls in tests/go/controls.py, over the socket that is this process's standard input.
func ask[T any](t *testing.T, method string, arguments ...any) (result T) {
	t.Helper()
	needGrid(t)
	check(t, json.NewEncoder(os.Stdin).Encode(append([]any{method}, arguments...)))
	check(t, controls().Decode(&result))
	return result
}

func order(t *testing.T, method string, arguments ...any) {
	t.Helper()
	ask[any](t, method, arguments...)
}

// addresses has those of the running hosts, by name.
func addresses(t *testing.T) map[string]string { return ask[map[string]string](t, "addresses") }

// forwards counts the requests and streams that the hosts have sent on.
func forwards(t *testing.T) float64 {
	return ask[float64](t, "metric", "partita_forwarded_requests_total")
}

func needGrid(t *testing.T) {
	if os.Getenv("PARTITA_GRID_TEST") == "" {
		t.Skip("it needs a grid: run pytest tests/go")
	}
}

// TestMain fails the run if the clients, which are all closed by then, have left a goroutine behind.
func TestMain(m *testing.M) {
	before := runtime.NumGoroutine()
	code := m.Run()
	if code == 0 && !eventually(func() bool { return runtime.NumGoroutine() <= before }) {
		code = 1
		_ = pprof.Lookup("goroutine").WriteTo(os.Stdout, 1)
	}
	os.Exit(code)
}

func connect(t *testing.T, options ...partita.Option) *partita.Client {
	t.Helper()
	needGrid(t)
	client, err := partita.Connect(t.Context(), options...)
	check(t, err)
	t.Cleanup(func() { check(t, client.Close()) })
	return client
}

func eventually(condition func() bool) bool {
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if condition() {
			return true
		}
	}
	return false
}

func waitFor(t *testing.T, what string, condition func() bool) {
	t.Helper()
	if !eventually(condition) {
		t.Fatal("waited in vain for", what)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must is for calls whose failure is not what the test is about.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// hit is must for a read that has to find its entry.
func hit[T any](value T, found bool, err error) T {
	if !must(found, err) {
		panic("there is no such entry")
	}
	return value
}

func isFound[T any](_ T, found bool, err error) bool { return must(found, err) }

func failureOf[T any](_ T, err error) error { return err }

func readFailure[T any](_ T, _ bool, err error) error { return err }

func expect[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %.300v, want %.300v", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func expectError(t *testing.T, err error, kinds ...error) {
	t.Helper()
	for _, kind := range kinds {
		if !errors.Is(err, kind) {
			t.Fatalf("got %v, want %v", err, kind)
		}
	}
}

// squares has the first integer keys.
func squares(count int64) map[partita.Key]int64 {
	entries := map[partita.Key]int64{}
	for number := range count {
		entries[partita.IntKey(number)] = number * number
	}
	return entries
}

func keysOf[V any](entries map[partita.Key]V) []partita.Key {
	return slices.Collect(maps.Keys(entries))
}

// scanAll fails if a key comes twice.
func scanAll[V any](t *testing.T, table *partita.Table[V], afterFirst func()) map[partita.Key]V {
	t.Helper()
	entries := map[partita.Key]V{}
	for entry, err := range table.Scan(t.Context()) {
		check(t, err)
		if _, isRepeated := entries[entry.Key]; isRepeated {
			t.Fatalf("%v came twice", entry.Key)
		}
		if entries[entry.Key] = entry.Value; len(entries) == 1 && afterFirst != nil {
			afterFirst()
		}
	}
	return entries
}

func keyOn(t *testing.T, client *partita.Client, table, primary string) partita.Key {
	t.Helper()
	for number := range int64(1000) {
		if key := partita.IntKey(number); must(client.Locate(t.Context(), table, key)).Primary == primary {
			return key
		}
	}
	t.Fatalf("%s leads no partition", primary)
	return partita.Key{}
}

// A journal keeps what a client logs.
type journal struct {
	lock sync.Mutex
	text bytes.Buffer
}

func (j *journal) option() partita.Option {
	return partita.WithLogger(slog.New(slog.NewTextHandler(j, nil)))
}

func (j *journal) Write(line []byte) (int, error) {
	j.lock.Lock()
	defer j.lock.Unlock()
	return j.text.Write(line)
}

func (j *journal) count(words string) int {
	j.lock.Lock()
	defer j.lock.Unlock()
	return strings.Count(j.text.String(), words)
}
