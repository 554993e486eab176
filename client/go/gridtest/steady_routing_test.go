package gridtest

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"partita"
)

// useEveryHost makes calls of all kinds, from many goroutines.
func useEveryHost(t *testing.T, client *partita.Client, name string) {
	ctx, table, entries := t.Context(), partita.TableOf[int64](client, name), squares(100)
	check(t, table.PutMany(ctx, entries))
	var callers sync.WaitGroup
	for key, square := range entries {
		callers.Go(func() {
			beside := partita.StringKey("beside").WithAffinity(key)
			must(table.Increment(ctx, beside, square))
			if got := hit(table.Get(ctx, beside)); got != square || !must(table.Delete(ctx, beside)) {
				t.Errorf("%v has %d", beside, got)
			}
		})
	}
	callers.Wait()
	expect(t, scanAll(t, table, nil), entries)
	expect(t, must(table.Clear(ctx)), 100)
}

func TestInASteadyGridTheHostsForwardNothing(t *testing.T) {
	client := connect(t, partita.WithAddresses(addresses(t)["host-0"]))
	counts := func() [3]float64 {
		return [3]float64{
			forwards(t),
			ask[float64](t, "metric", "partita_gateway_requests_total"),
			ask[float64](t, "metric", "partita_operation_errors_total"),
		}
	}
	before, requests := counts(), ask[float64](t, "metric", "partita_batch_operations_count")
	useEveryHost(t, client, "plain")
	useEveryHost(t, client, "hashed-as-java")
	expect(t, counts(), before)
	if requests = ask[float64](t, "metric", "partita_batch_operations_count") - requests; requests == 0 || requests >= 600 {
		t.Errorf("600 concurrent calls went in %v requests", requests)
	}
}

func TestAClientThatCanReachOnePortFallsBackToItAndLogsThatOnce(t *testing.T) {
	for routing, warnings := range map[partita.Routing]int{partita.Smart: 1, partita.Gateway: 0} {
		tunnel, log, before := &network{isClosed: true}, &journal{}, forwards(t)
		tunnel.point("tunnel:1", addresses(t)["host-1"])
		client := connect(t, partita.WithAddresses("tunnel:1"), partita.WithRouting(routing), tunnel.option(), log.option())
		useEveryHost(t, client, "plain")
		expect(t, log.count("gateway"), warnings)
		expect(t, forwards(t) > before, true)
	}
}

func TestASeedMayBeAName(t *testing.T) {
	_, port, _ := net.SplitHostPort(addresses(t)["host-0"])
	client := connect(t, partita.WithAddresses("localhost:"+port), partita.WithRouting(partita.Gateway))
	expect(t, must(client.Table("plain").Count(t.Context())), 0)
}

// deafened gives a counter at 1, and a client that from now on hears nothing from the counter's primary.
func deafened(t *testing.T) (*partita.Client, partita.Key) {
	lossy, hosts := &network{}, addresses(t)
	client := connect(t, lossy.option(), partita.WithTimeout(time.Minute), (&journal{}).option())
	key := keyOn(t, client, t.Name(), "host-2")
	expect(t, must(client.Table(t.Name()).Increment(t.Context(), key, 1)), 1)
	lossy.deaf.Store(hosts["host-2"], true)
	return client, key
}

// incrementUnheard returns once the grid has applied the increment, whose reply is lost.
func incrementUnheard(ctx context.Context, t *testing.T, client *partita.Client, key partita.Key) (result func() (int64, error)) {
	witness := partita.TableOf[int64](connect(t), t.Name())
	before := hit(witness.Get(t.Context(), key))
	result = sync.OnceValues(func() (int64, error) { return client.Table(t.Name()).Increment(ctx, key, 1) })
	go result()
	waitFor(t, "the increment", func() bool { return hit(witness.Get(t.Context(), key)) == before+1 })
	return result
}

func TestAWriteWhoseConnectionGoesSilentIsAnsweredThroughAGatewayAndAppliedOnce(t *testing.T) {
	client, key := deafened(t)
	expect(t, must(incrementUnheard(t.Context(), t, client, key)()), 2)
	expect(t, must(client.Table(t.Name()).Increment(t.Context(), key, 1)), 3)
}

func TestACancelledWriteIsUnknownIfItWasSentAndRefusedIfNot(t *testing.T) {
	client, key := deafened(t)
	ctx, cancel := context.WithCancel(t.Context())
	result := incrementUnheard(ctx, t, client, key)
	cancel()
	expectError(t, failureOf(result()), partita.ErrOutcomeUnknown, context.Canceled)
	expect(t, errors.Is(failureOf(result()), partita.ErrRefused), false)
	expectError(t, failureOf(client.Table(t.Name()).Increment(ctx, key, 1)), partita.ErrRefused, context.Canceled)
}

func TestCloseEndsWaitingCallsAndRefusesLaterOnes(t *testing.T) {
	client, key := deafened(t)
	result := incrementUnheard(t.Context(), t, client, key)
	check(t, client.Close())
	expectError(t, failureOf(result()), partita.ErrOutcomeUnknown, partita.ErrClosed)
	expectError(t, client.Table(t.Name()).PutMany(t.Context(), map[partita.Key]any{key: 1}), partita.ErrRefused, partita.ErrClosed)
	expectError(t, failureOf(client.Table(t.Name()).Count(t.Context())), partita.ErrClosed)
}

func TestCallersWaitForRoomWhileTooMuchIsUnfinished(t *testing.T) {
	tunnel := &network{isClosed: true}
	tunnel.point("tunnel:1", addresses(t)["host-0"])
	table := connect(t, partita.WithAddresses("tunnel:1"), tunnel.option(), partita.WithTimeout(time.Minute)).Table("plain")
	tunnel.names.Clear()
	stuck, cancel := context.WithCancel(t.Context())
	var callers sync.WaitGroup
	defer callers.Wait()
	defer cancel()
	large := make([]byte, 8<<20)
	for range 8 {
		callers.Go(func() {
			if _, err := table.Put(stuck, one, large); !errors.Is(err, partita.ErrRefused) {
				t.Error(err)
			}
		})
	}
	waitFor(t, "a call to find no room", func() bool {
		hasty, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		return strings.Contains(readFailure(table.Get(hasty, one)).Error(), "not sent")
	})
}

func TestACancelledCallersReplyGoesToNobodyElse(t *testing.T) {
	table := partita.TableOf[int64](connect(t), t.Name())
	entries := squares(16)
	check(t, table.PutMany(t.Context(), entries))
	var callers sync.WaitGroup
	for key, square := range entries {
		callers.Go(func() {
			for attempt := range 20 {
				hasty, cancel := context.WithTimeout(t.Context(), time.Duration(attempt)*200*time.Microsecond)
				got, _, err := table.Get(hasty, key)
				cancel()
				if err == nil && got != square || err != nil && !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("%v has %d: %v", key, got, err)
				}
				if attempt%4 == 0 && hit(table.Get(t.Context(), key)) != square {
					t.Errorf("%v got another's reply", key)
				}
			}
		})
	}
	callers.Wait()
}
